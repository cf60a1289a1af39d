"""How far a long read or solve has come, for someone who watches a terminal."""

import logging
import sys
import time

QUIET_SECONDS = 3.0
LOG = logging.getLogger("cachebench")


class Progress:
    def __init__(self) -> None:
        self._spoke = time.monotonic()

    def tell(self, news: str) -> None:
        if time.monotonic() - self._spoke > QUIET_SECONDS and sys.stderr and bool(sys.__stderr__ and sys.__stderr__.isatty()):
            LOG.info("%s", news)
            self._spoke = time.monotonic()
