"""What long reads and solves say as they go."""

import contextlib
import logging
import sys
from collections.abc import Iterator

LOG = logging.getLogger("cachebench")


class _Lines(logging.Handler):
    """It looks the stream up each time, because a progress bar replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr)


@contextlib.contextmanager
def shown_messages() -> Iterator[None]:
    """On standard error, unless the program already listens."""
    handler, level = _Lines(), LOG.level
    LOG.setLevel(min(LOG.getEffectiveLevel(), logging.INFO))
    if not LOG.handlers:
        LOG.addHandler(handler)
    try:
        yield
    finally:
        LOG.removeHandler(handler)
        LOG.setLevel(level)
