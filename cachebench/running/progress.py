"""Progress on standard error: a bar on a terminal, and a line now and then in a log."""

import sys
import time

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bar

LOG_SECONDS = 10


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

    def advance(self, computed: int = 0, reused: int = 0) -> None:
        self.computed, self.reused = self.computed + computed, self.reused + reused
        if self._bar:
            self._bar.advance(self._task, computed + reused)
        elif self.shown and time.monotonic() - self._logged > LOG_SECONDS:
            self._logged = time.monotonic()
            print(f"{self.computed + self.reused} of {self.total} runs", file=sys.stderr)

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
        if self.shown and self.computed + self.reused:
            print(
                f"{self.computed + self.reused} of {self.total} runs in "
                f"{time.monotonic() - self._started:.1f} s: "
                f"{self.computed} computed, {self.reused} reused",
                file=sys.stderr,
            )
