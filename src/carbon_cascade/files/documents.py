from carbon_cascade.storage.documents import Indexes, index

IMPORTED_ROWS = "importedrows"
"""Which row of a file each imported activity came from, so that it is still known after an edit."""

FACTOR_ALIASES = "factoraliases"
"""The publishers' ids that a user has mapped a factor to."""

BOOKKEEPING: Indexes = {
    IMPORTED_ROWS: [index("batchId")],
    FACTOR_ALIASES: [index("owner", "factorId", unique=True)],
}
