"""The one module that imports Motor.

To move to PyMongo's own async client, change the names here, await `aggregate`, `watch`
and `start_transaction` in this package, and take Beanie 2.
"""

from datetime import UTC

from motor.motor_asyncio import AsyncIOMotorClient, AsyncIOMotorClientSession, AsyncIOMotorDatabase

from carbon_cascade.plain import Doc

APP_NAME = "carbon-cascade"

Client = AsyncIOMotorClient[Doc]
Database = AsyncIOMotorDatabase[Doc]
DriverSession = AsyncIOMotorClientSession


def connect(url: str) -> Client:
    return AsyncIOMotorClient(
        url,
        appname=APP_NAME,
        w="majority",
        journal=True,
        readConcernLevel="majority",
        readPreference="primary",
        serverSelectionTimeoutMS=5000,
        connectTimeoutMS=5000,
        socketTimeoutMS=120_000,
        tz_aware=True,
        tzinfo=UTC,
        # One odd value from an outside producer must not fail the whole query.
        datetime_conversion="DATETIME_AUTO",
        unicode_decode_error_handler="replace",
    )


def servers_known(client: Client) -> int:
    """Reachable or not."""
    return len(client.delegate.topology_description.server_descriptions())
