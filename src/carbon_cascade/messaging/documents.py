from carbon_cascade.storage.documents import Indexes, by_uid, index

OUTBOX = "outbox"
DEAD_LETTERS = "deadletters"
SUSPECTS = "suspects"

BOOKKEEPING: Indexes = {
    OUTBOX: [index("lane", "dueAt")],
    DEAD_LETTERS: [by_uid(), index("cause", "uid")],
    SUSPECTS: [index("expiresAt", expireAfterSeconds=0)],
}
