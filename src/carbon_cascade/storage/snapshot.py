"""A session on one moment of the database. Nothing in it can change, so it may read ahead."""

from bson import Timestamp

from carbon_cascade.storage.driver import snapshot_time
from carbon_cascade.storage.read_ahead import ByUnion
from carbon_cascade.storage.session import Session


class SnapshotSession(Session):
    _reads_ahead_by = ByUnion

    @property
    def moment(self) -> Timestamp | None:
        return snapshot_time(self._session) if self._session else None
