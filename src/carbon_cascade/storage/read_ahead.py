"""Several queries in one command. Each answer is kept until its query is asked."""

from collections.abc import Sequence
from typing import NamedTuple

from carbon_cascade.common.dicts import Doc

_ASKED_BY = "_query"
_JOINED = "_joined"
_MAX_BYTES = 7_000_000
"""Of a document, and of all that is joined to it. Together they must stay under 16 MB."""


class Query(NamedTuple):
    collection: str
    where: Doc
    fields: Doc | None = None

    @property
    def stages(self) -> list[Doc]:
        kept = [{"$project": self.fields}] if self.fields else []
        return [{"$match": self.where}, *kept]


class Reference(NamedTuple):
    """A field that holds the uid of a document in that collection."""

    field: str
    collection: str


class Answer(NamedTuple):
    query: Query
    docs: list[Doc]


def uid_query(collection: str, *uids: str) -> Query:
    return Query(collection, {"uid": uids[0] if len(uids) == 1 else {"$in": list(uids)}})


def _if_small(size: Doc) -> Doc:
    return {"$match": {"$expr": {"$lt": [size, _MAX_BYTES]}}}


class ByLookup:
    """One document, those that it refers to, and the answers to some small queries."""

    takes_any_size = False

    def __init__(
        self, first: Query, references: Sequence[Reference], others: Sequence[Query] = ()
    ) -> None:
        self._first = first
        self._references = references
        self._others = others

    def pipeline(self) -> list[Doc]:
        lookups: list[Doc] = [
            {"from": each.collection, "localField": each.field, "foreignField": "uid"}
            for each in self._references
        ]
        lookups += [{"from": each.collection, "pipeline": each.stages} for each in self._others]
        if not lookups:
            return self._first.stages
        joins = [{"$lookup": each | {"as": f"{_JOINED}{n}"}} for n, each in enumerate(lookups)]
        joined = {"$concatArrays": [f"${_JOINED}{n}" for n in range(len(lookups))]}
        joined_bytes = {"$sum": {"$map": {"input": joined, "in": {"$bsonSize": "$$this"}}}}
        own_bytes = {"$bsonSize": "$$ROOT"}
        return [*self._first.stages, _if_small(own_bytes), *joins, _if_small(joined_bytes)]

    def answers(self, docs: list[Doc]) -> list[Answer]:
        """Nothing is answered where the first document is missing, or all is too large."""
        answers = []
        for doc in docs:
            answers.append(Answer(self._first, [doc]))
            for number, reference in enumerate(self._references):
                found = doc.pop(f"{_JOINED}{number}")
                if isinstance(uid := doc.get(reference.field), str):
                    answers.append(Answer(uid_query(reference.collection, uid), found))
            for number, query in enumerate(self._others, start=len(self._references)):
                answers.append(Answer(query, doc.pop(f"{_JOINED}{number}")))
        return answers


class ByUnion:
    """The same, for other queries of any size. MongoDB does not allow it in a transaction."""

    takes_any_size = True

    def __init__(
        self, first: Query, references: Sequence[Reference], others: Sequence[Query]
    ) -> None:
        self._lookup = ByLookup(first, references)
        self._others = others

    def pipeline(self) -> list[Doc]:
        stages = [*self._lookup.pipeline(), {"$set": {_ASKED_BY: 0}}]
        for number, query in enumerate(self._others, start=1):
            tagged = [*query.stages, {"$set": {_ASKED_BY: number}}]
            stages.append({"$unionWith": {"coll": query.collection, "pipeline": tagged}})
        return stages

    def answers(self, docs: list[Doc]) -> list[Answer]:
        found: list[list[Doc]] = [[] for _ in range(1 + len(self._others))]
        for doc in docs:
            found[doc.pop(_ASKED_BY)].append(doc)
        return [*self._lookup.answers(found[0]), *map(Answer, self._others, found[1:])]
