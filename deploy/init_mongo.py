"""Makes the compose file's MongoDB a replica set and sets its accounts. Safe to run again."""

import os
import sys
import time

from pymongo import MongoClient
from pymongo.errors import OperationFailure

ALREADY_INITIALIZED = 23
ACCOUNTS = {
    "root": (os.environ["MONGO_ROOT_PASSWORD"], ["root"]),
    "cascade": (os.environ["MONGO_PASSWORD"], [{"role": "dbOwner", "db": "cccdb"}]),
}
address = os.environ["MONGO_ADDRESS"]

# The key is the password of the replica set's own account, which exists before any other.
with MongoClient(
    address,
    directConnection=True,
    username="__system",
    password=os.environ["MONGO_KEY"],
    authSource="local",
    serverSelectionTimeoutMS=120_000,
) as client:
    admin = client.admin
    try:
        admin.command("replSetInitiate", {"_id": "rs0", "members": [{"_id": 0, "host": address}]})
    except OperationFailure as error:
        if error.code != ALREADY_INITIALIZED:
            raise
    deadline = time.monotonic() + 120
    while not admin.command("hello")["isWritablePrimary"]:
        if time.monotonic() > deadline:
            sys.exit(f"{address} did not become primary.")
        time.sleep(0.2)
    for name, (password, roles) in ACCOUNTS.items():
        command = "updateUser" if admin.command("usersInfo", name)["users"] else "createUser"
        admin.command(command, name, pwd=password, roles=roles)
print(f"{address} is primary of rs0.")
