"""Progress on standard error: a bar on a terminal, and a line now and then in a log."""

import logging
import sys
import time

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bar

from .sandbox import LOG

LOG_SECONDS = 10


class _Lines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr)


class Progress:
    def __init__(self, total: int, shown: bool) -> None:
        self.total, self.shown = total, shown
        self.computed = self.reused = 0
        self._started = self._logged = time.monotonic()
        console = Console(stderr=True)
        columns = TextColumn("runs"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
        live = shown and console.is_terminal
        self._bar = Bar(*columns, console=console, transient=True) if live else None
        if self._bar:
            self._task = self._bar.add_task("runs", total=total)
            self._bar.start()
        # What long reads and solves say, unless the program already listens.
        self._lines, self._level = _Lines(), LOG.level
        if shown:
            LOG.setLevel(min(LOG.getEffectiveLevel(), logging.INFO))
            if not LOG.hasHandlers():
                LOG.addHandler(self._lines)

    def expect(self, more: int) -> None:
        self.total += more
        if self._bar:
            self._bar.update(self._task, total=self.total)

    def advance(self, computed: int = 0, reused: int = 0) -> None:
        self.computed, self.reused = self.computed + computed, self.reused + reused
        if self._bar:
            self._bar.advance(self._task, computed + reused)
        elif self.shown and time.monotonic() - self._logged > LOG_SECONDS:
            self._logged = time.monotonic()
            print(f"{self.computed + self.reused} of {self.total} runs", file=sys.stderr)

    def close(self) -> None:
        LOG.removeHandler(self._lines)
        LOG.setLevel(self._level)
        if self._bar:
            self._bar.stop()
        if self.shown and self.computed + self.reused:
            print(
                f"{self.computed + self.reused} of {self.total} runs in "
                f"{time.monotonic() - self._started:.1f} s: "
                f"{self.computed} computed, {self.reused} reused",
                file=sys.stderr,
            )
