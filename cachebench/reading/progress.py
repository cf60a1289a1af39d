"""How far a long read has come, for someone who watches a terminal."""

import logging
import sys
import time

QUIET_SECONDS = 3.0
LOG = logging.getLogger("cachebench")


class Progress:
    def __init__(self, name: str) -> None:
        self._name, self._spoke = name, time.monotonic()

    def reach(self, share: float) -> None:
        if time.monotonic() - self._spoke > QUIET_SECONDS and sys.stderr and sys.stderr.isatty():
            LOG.info("%s: read %d%%", self._name, 100 * share)
            self._spoke = time.monotonic()
