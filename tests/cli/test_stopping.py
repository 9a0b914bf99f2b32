import signal
import subprocess
import sys

import pytest

SIGNALLED_THRICE = """
import signal, sys, time
from carbon_cascade.cli.stopping import REPEAT_SECONDS, StopSignal

number = int(sys.argv[1])
StopSignal().then(lambda: print("stopping", flush=True))
signal.raise_signal(number)
signal.raise_signal(number)
print("still stopping", flush=True)
time.sleep(2 * REPEAT_SECONDS)
signal.raise_signal(number)
print("not ended", flush=True)
"""


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_that_arrives_twice_is_one_and_a_later_one_ends_the_process(number):
    command = [sys.executable, "-c", SIGNALLED_THRICE, str(int(number))]
    ended = subprocess.run(command, capture_output=True, text=True, check=False)
    assert ended.stdout.splitlines() == ["stopping", "still stopping"]
    assert ended.returncode == -number
