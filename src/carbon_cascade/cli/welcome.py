"""What `serve` prints once it is ready. Keys are stored only as hashes, so each can be shown just once."""

import socket

from carbon_cascade.access.actor import program
from carbon_cascade.access.documents import KEYS
from carbon_cascade.access.service import create_key
from carbon_cascade.demo import DEMO, showcase
from carbon_cascade.runtime import Runtime
from carbon_cascade.storage.schema import META

_START = program("first start")


async def welcome(runtime: Runtime, listener: socket.socket, *, demo: bool) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    address = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    lines = [
        "",
        f"Carbon Cascade is ready at {address}",
        f"  API reference  {address}/docs",
        await _operator_key(runtime),
    ]
    if demo and (path := await showcase(runtime.store)):
        key = (await create_key(runtime.store, _START, DEMO, {"name": "Demo", "role": "admin"}))["key"]
        lines += [f"  Demo key       {key}", "", "A footprint from the demo:"]
        lines += [f'  curl -H "Authorization: Bearer {key}" "{address}{path}"']
    return "\n".join([*lines, ""])


async def _operator_key(runtime: Runtime) -> str:
    store = runtime.store
    if runtime.settings.operator_key:
        return "  Operator key   the one in CASCADE_OPERATOR_KEY"
    if await store.direct.one(KEYS, {"businessId": None}) or await store.direct.one(META, {"_id": "operator"}):
        return "  Operator key   shown at the first start; `carbon-cascade keys create --role operator` makes another"
    key = (await create_key(store, _START, None, {"name": "operator", "role": "operator"}))["key"]
    # Remembered, so that revoking the last operator key does not put a new one in the next start's output.
    await store.direct.update(META, {"_id": "operator"}, {"$set": {"issued": True}}, upsert=True)
    return f"  Operator key   {key}\n                 Keep it: it is not shown again."
