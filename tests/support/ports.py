import os
import secrets
import socket
import time

HOST = "127.0.0.1"
_given = set()


def free_port():
    """Stays free across a restart: below the ephemeral range, and apart for each xdist worker."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    first = 16000 + worker % 4 * 2000
    for _ in range(2000):
        port = first + secrets.randbelow(2000)
        if port in _given:
            continue
        try:
            socket.create_server((HOST, port)).close()
        except OSError:
            continue
        _given.add(port)
        return port
    raise RuntimeError("no free port")


def listens(port):
    with socket.socket() as probe:
        probe.settimeout(1)
        return probe.connect_ex((HOST, port)) == 0


def wait_for_port(port, process, log, seconds=120):
    deadline = time.monotonic() + seconds
    while not listens(port):
        if process.poll() is not None or time.monotonic() > deadline:
            tail = log.read_text(errors="replace")[-3000:]
            raise RuntimeError(f"{process.args[0]} did not open port {port}:\n{tail}")
        time.sleep(0.03)
