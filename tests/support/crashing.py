"""The real command, but the process dies at once on a batch whose name is in the file `poison`."""

import os
from pathlib import Path

from carbon_cascade.cli.main import main
from carbon_cascade.recalculation.batch_totals import BatchHolder

summarise = BatchHolder.summarise


def or_die(self, *arguments):
    if self.doc.get("name") == Path("poison").read_text():
        os._exit(70)
    return summarise(self, *arguments)


if __name__ == "__main__":
    BatchHolder.summarise = or_die
    main()
