from carbon_cascade.storage.documents import Indexes, index

SESSIONS = "consolesessions"
LINKS = "consolelinks"
UPLOADS = "consoleuploads"

BOOKKEEPING: Indexes = {
    SESSIONS: [index("expiresAt", expireAfterSeconds=0)],
    LINKS: [index("expiresAt", expireAfterSeconds=0)],
    UPLOADS: [index("expiresAt", expireAfterSeconds=0), index("session", "path")],
}
