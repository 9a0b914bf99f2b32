from carbon_cascade.storage.documents import Indexes, index

WORKERS = "workers"
"""Heartbeats."""

BOOKKEEPING: Indexes = {WORKERS: [index("aliveUntil", expireAfterSeconds=3600)]}
