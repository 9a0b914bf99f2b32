"""The carbon-cascade command."""

import os

# Motor runs each operation on a thread and reads this when imported. Its five a core are too few
# while some of them wait on cursors or on a server that is away.
os.environ.setdefault("MOTOR_MAX_WORKERS", "32")
