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
        if time.monotonic() - self._spoke > QUIET_SECONDS and _is_watched():
            LOG.info("%s", news)
            self._spoke = time.monotonic()


def _is_watched() -> bool:
    """The command replaces standard error by a filter, so the original is asked too."""
    return any(stream and stream.isatty() for stream in (sys.stderr, sys.__stderr__))
