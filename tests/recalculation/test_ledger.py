"""A seeded run of changes to a ledger, stored in MongoDB and checked against a plain dictionary."""

import random
from collections import Counter

import msgspec
import pymongo
import pytest

from carbon_cascade import engine
from carbon_cascade.calculation import ledger_rows
from carbon_cascade.calculation.columns import remarks_of
from carbon_cascade.calculation.ledger import Ledger
from carbon_cascade.calculation.pages import Page
from carbon_cascade.calculation.rows import Row, Used
from carbon_cascade.engine.footprint.quality import NO_TRAITS, Quality, Traits

FACTORS = ["a", "b", "c", "d"]
REMARK = {"code": "doubt", "message": "ไม่แน่ใจ"}


def any_row(dice):
    group = dice.choice([None, "use", "production"])
    if dice.random() < 0.1:
        return Row(group, 0.0, 0.0, "digest", REMARK, None, None)
    factors = dice.choices(FACTORS, k=dice.randrange(4))
    terms = [
        engine.Term("material", "emissionfactor", uid, dice.random(), dice.random(), unit="kg")
        for uid in factors
    ]
    basis = [Used("emissionfactor", uid, 1) for uid in set(factors)]
    if dice.random() < 0.2:
        terms.append(engine.Term("transport", "vehicle", "a", 2.0, 3.0, 75.0, "tkm", "truck"))
    if dice.random() < 0.2:
        terms.append(engine.Term("material", "given", "", 2.0, 3.0, unit="kg"))
    if dice.random() < 0.2:  # looked up, and in no term
        basis.append(Used("emissionfactor", "e", 1))
    return Row(
        group,
        engine.sum_of(terms, "material"),
        engine.sum_of(terms, "transport"),
        digest=str(dice.random()),
        error=None,
        warnings=[REMARK] if dice.random() < 0.1 else None,
        upstream=["batch"] if dice.random() < 0.1 else None,
        terms=terms,
        basis=tuple(basis),
        date=dice.choice([None, "2026-01-31"]),
        has_uid=True,
        quality=any_quality(dice, terms) if dice.random() < 0.4 else None,
    )


def any_quality(dice, terms):
    traits = [dice.choice([NO_TRAITS, Traits(fossil=0.5)]) for _ in terms]
    return Quality(dice.choice([None, 0.1]), dice.random() < 0.5, traits)


def has_plain_terms(row):
    return row.terms is not None and (row.quality is None or row.quality.variance is None)


def plain_terms_of(row):
    quality = row.quality or Quality(None, False, [NO_TRAITS] * len(row.terms))
    for term, traits in zip(row.terms, quality.traits, strict=True):
        source = {"vehicle": f"#vehicle:{term.uid}", "given": "#given"}.get(term.kind, term.uid)
        yield (quality.is_primary, traits), (row.group, source, term.coefficient, term.value)


def revalue(rows, uid, row, dice):
    """Gives one factor a new value. Returns the row as the engine's own terms give it."""
    values = {dice.choice(FACTORS): dice.random()}
    basis = tuple(Used(used.kind, used.uid, used.version + 1) for used in row.basis)
    (page,) = [page for page in rows.pages.values() if uid in page.uids]
    rows.revalue(page, page.uids.index(uid), values, tuple(used.version for used in basis))
    terms = engine.revalue(row.terms, values)
    material = engine.sum_of(terms, "material")
    return msgspec.structs.replace(row, terms=terms, basis=basis, material=material)


def change(rows, model, dice):
    uid = f"activity-{dice.randrange(12)}"
    action = dice.choice(["put", "put", "put again", "revalue", "revalue", "drop", "add"])
    if action == "add":
        uids = {f"activity-{dice.randrange(12)}" for _ in range(3)} - model.keys()
        new = {uid: any_row(dice) for uid in sorted(uids)}
        rows.add(Page.of(new))
        model.update(new)
    elif action == "drop":
        rows.drop(uid)
        model.pop(uid, None)
    elif action == "put" or uid not in model:
        model[uid] = any_row(dice)
        rows.put(uid, model[uid])
    elif action == "put again" or model[uid].terms is None:
        rows.put(uid, model[uid])
    else:
        model[uid] = revalue(rows, uid, model[uid], dice)


def result_of(uid, rows):
    row = rows.get(uid)
    return row and (uid, row.material, row.transport, remarks_of(row), row.digest, row.group)


def assert_holds(rows, model):
    assert dict(rows) == model
    sound = [row for row in model.values() if not row.error]
    assert Counter(rows.parts()) == Counter((r.group, r.material, r.transport) for r in sound)
    others = rows.not_plain
    assert others.keys() >= {
        uid
        for uid, row in model.items()
        if row.error or row.warnings or row.upstream or not has_plain_terms(row)
    }
    plain = [
        pair for row in filter(has_plain_terms, model.values()) for pair in plain_terms_of(row)
    ]
    found = [(stated, term) for stated, terms in rows.plain_terms().items() for term in terms]
    assert Counter(found) == Counter(plain)
    for factor in [*FACTORS, "e"]:
        users = {uid for uid, row in model.items() if factor in [used.uid for used in row.basis]}
        pages = rows.pages.values()
        assert {page.uids[n] for page in pages for n in page.rows_that_may_use({factor})} >= users


@pytest.fixture
def stored(mongo, monkeypatch):
    monkeypatch.setattr(ledger_rows, "ROWS_PER_PAGE", 3)
    with pymongo.MongoClient(mongo.url("ledger_pages")) as client:
        collection = client.get_default_database().ledgers
        collection.delete_many({})
        yield collection


def read(stored):
    return Ledger("target", list(stored.find()))


def store(stored, ledger):
    stored.bulk_write([ledger.fence_write({"number": 1}).write, *ledger.page_writes()])


def in_format_1(stored):
    """Two pages of one row. Returns the rows."""
    for number in (0, 1):
        rows = f'{{"activity-{number}":["use",1.5,2.5,"digest",null,null,null]}}'
        page = {"target": "target", "page": number, "activities": [f"activity-{number}"]}
        stored.insert_one({"_id": f"{number}#target", "rows": rows, **page})
    return {f"activity-{n}": Row("use", 1.5, 2.5, "digest", None, None, None) for n in (0, 1)}


@pytest.mark.parametrize("seed", range(4))
def test_a_stored_ledger_holds_what_was_put_in_it(stored, seed):
    dice = random.Random(seed)
    model = in_format_1(stored) if seed % 2 else {}
    for _ in range(100):
        ledger, before = read(stored), dict(model)
        assert_holds(ledger.rows, model)
        for _ in range(dice.randrange(5)):
            change(ledger.rows, model, dice)
        assert_holds(ledger.rows, model)
        assert ledger.has_changed() == (model != before)
        assert ledger.new_results() == {
            uid: result_of(uid, model)
            for uid in before | model
            if result_of(uid, before) != result_of(uid, model)
        }
        store(stored, ledger)
        assert sorted(stored.distinct("activities")) == sorted(model)


def test_a_new_value_writes_no_coefficients(stored):
    dice, ledger = random.Random(0), read(stored)
    for number in range(9):
        ledger.rows.put(str(number), any_row(dice))
    store(stored, ledger)
    stored_before = list(stored.find({"coefficients": {"$exists": True}}))

    ledger = read(stored)
    with_terms = {uid: row for uid, row in ledger.rows.items() if row.terms}
    new = {uid: revalue(ledger.rows, uid, row, dice) for uid, row in with_terms.items()}
    stored.delete_many({"coefficients": {"$exists": True}})
    store(stored, ledger)

    stored.insert_many(stored_before)  # a duplicate, had any been written
    assert new
    assert {uid: read(stored).rows[uid] for uid in new} == new
