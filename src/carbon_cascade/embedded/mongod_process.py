"""The mongod process of one data folder: launch it, find it again, stop it."""

import contextlib
import json
import os
import secrets
import socket
import subprocess
import time
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import psutil

from carbon_cascade.common.errors import StartupError
from carbon_cascade.common.open_files import raise_open_file_limit
from carbon_cascade.embedded.data_folder import DataFolder

HOST = "127.0.0.1"
REPLICA_SET = "carbon-cascade"
STOP_SECONDS = 60
# Below the range from which systems number outgoing connections, so the port tends to stay free.
PORTS = range(28000, 32000)
PARAMETERS = (
    "enableLocalhostAuthBypass=false",  # else any local user could create the first account
    "diagnosticDataCollectionEnabled=false",
    "enableFlowControl=false",  # there is no secondary to wait for
    "shutdownTimeoutMillisForSignaledShutdown=0",  # nor one to hand clients over to
    "transactionLifetimeLimitSeconds=180",  # a slow machine must be able to import a full batch
)


class MongodDidNotStart(StartupError):
    pass


@dataclass(frozen=True)
class Mongod:
    process: psutil.Process
    port: int
    db: Path
    child: subprocess.Popen[bytes] | None = None

    def is_alive(self) -> bool:
        if self.child:
            return self.child.poll() is None
        try:
            # A killed process reads as a zombie while its threads still hold the files and port.
            return self.process.is_running() and (
                self.process.status() != psutil.STATUS_ZOMBIE or self.process.num_threads() > 1
            )
        except psutil.NoSuchProcess:
            return False

    def stop(self) -> None:
        for end in (self.process.terminate, self.process.kill):
            with contextlib.suppress(psutil.NoSuchProcess):
                end()
            deadline = time.monotonic() + STOP_SECONDS
            while time.monotonic() < deadline:
                if not self.is_alive():
                    return
                time.sleep(0.02)


def _cache_gigabytes() -> int:
    """The import of a full batch is one transaction, which must fit in the cache."""
    memory = psutil.virtual_memory().total
    for limit in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):  # a container's, if there is one
            memory = min(memory, int(Path("/sys/fs/cgroup", limit).read_text()))
    return max(1, min(2, round(memory / 2**30 / 4)))


def launch(program: Path, folder: DataFolder, port: int) -> Mongod:
    options = {
        "--replSet": REPLICA_SET,
        "--dbpath": folder.db,
        "--bind_ip": HOST,
        "--port": port,
        "--keyFile": folder.key_file,
        "--networkMessageCompressors": "disabled",
        "--oplogSize": 512,
        "--wiredTigerCacheSizeGB": _cache_gigabytes(),
        # By default a transaction is rolled back once its writes fill a tenth of the cache.
        "--wiredTigerEngineConfigString": "eviction_dirty_trigger=70,eviction_updates_trigger=60",
        "--slowms": 2000,
    }
    command = [str(program), "--quiet", *(str(part) for pair in options.items() for part in pair)]
    command += [part for parameter in PARAMETERS for part in ("--setParameter", parameter)]
    if os.name == "posix":
        command.append("--nounixsocket")
    raise_open_file_limit()
    with folder.log.open("ab") as log:
        try:
            child = subprocess.Popen(
                command,
                cwd=folder.home,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                # Ctrl-C must reach the program first, so that it finishes its writes.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except OSError as error:
            raise MongodDidNotStart(f"Cannot run {program}: {error.strerror}.") from error
    return Mongod(psutil.Process(child.pid), port, folder.db, child)


def find_running(folder: DataFolder) -> Mongod | None:
    """Goes by command line and working folder, since a stored pid may be reused or copied."""
    for pid in psutil.pids():
        with contextlib.suppress(psutil.Error, OSError, KeyError, ValueError):
            process = psutil.Process(pid)
            command = process.cmdline()
            options = dict(pairwise(command))
            if options["--replSet"] == REPLICA_SET and folder.home.samefile(process.cwd()):
                return Mongod(process, int(options["--port"]), Path(options["--dbpath"]))
    return None


def choose_port(preferred: int | None) -> int:
    for port in (preferred, *(secrets.choice(PORTS) for _ in range(200))):
        if port and is_free(port):
            return port
    raise MongodDidNotStart(f"No port from {PORTS[0]} to {PORTS[-1]} is free on {HOST} for mongod.")


def is_free(port: int) -> bool:
    try:
        socket.create_server((HOST, port)).close()
    except (OSError, OverflowError):
        return False
    return True


def explain_exit(mongod: Mongod, folder: DataFolder, log_offset: int) -> str:
    """One line, from what mongod logged after the offset."""
    with folder.log.open("rb") as log:
        log.seek(log_offset)
        lines = [line for line in log.read().decode(errors="replace").splitlines() if line.strip()]
    complaints = [complaint for line in lines if (complaint := _complaint(line))]
    cause = " | ".join(text[:400] for text in complaints[:3] or lines[-2:])
    code = mongod.child.returncode if mongod.child else None
    hint = ""
    if "shared librar" in cause or "GLIBC" in cause:
        hint = (
            " The bundled mongod needs libcurl and OpenSSL 3 (Debian and Ubuntu: "
            "apt-get install libcurl4 libssl3); or name another in CASCADE_MONGOD."
        )
    elif "Too many open files" in cause:
        hint = " Raise the hard limit on open files (`ulimit -Hn`) to 1024 or more."
    elif code == -4:
        hint = " It needs a processor with AVX (x86_64) or ARMv8.2-A."
    elif code == 62:
        hint = " Another version of mongod wrote this folder: name that one in CASCADE_MONGOD."
    return (
        f"mongod stopped with status {code}: {cause or 'no output'}.{hint} Its log is {folder.log}."
    )


def _complaint(line: str) -> str | None:
    try:
        entry = json.loads(line)
        return (
            f"{entry['msg']} {entry.get('attr', '')}".strip() if entry["s"] in ("E", "F") else None
        )
    except (ValueError, KeyError, TypeError):
        return line
