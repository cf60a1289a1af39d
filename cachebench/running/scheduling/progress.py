"""Progress on standard error: a bar on a terminal, and a line now and then in a log."""

import contextlib
import sys
import time

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bar

from ..messages import plain_output, shown_messages, spelled_out, unfiltered

LOG_SECONDS = 10.0


class Progress:
    def __init__(self, total: int, shown: bool) -> None:
        self.total, self.shown = total, shown
        self.computed = self.reused = 0
        self._started = self._logged = time.monotonic()
        self._showing = contextlib.ExitStack()
        self._bar: Bar | None = None
        if shown:
            self._showing.enter_context(shown_messages())
            console = Console(file=unfiltered(sys.stderr))
            if console.is_terminal:
                self._show_bar(console)
            # After the bar, which replaces the streams so as to keep messages above itself.
            self._showing.enter_context(plain_output())

    def _show_bar(self, console: Console) -> None:
        columns = TextColumn("runs"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
        doing = TextColumn("{task.description}", markup=False)
        bar = Bar(*columns, doing, console=console, transient=True)
        self._task, self._bar = bar.add_task("", total=self.total), self._showing.enter_context(bar)

    def expect(self, more: int) -> None:
        self.total += more

    def advance(self, computed: int = 0, reused: int = 0) -> None:
        self.computed, self.reused = self.computed + computed, self.reused + reused
        self.show()

    def show(self, doing: str = "") -> None:
        """`doing` names the work that is waited for."""
        done, now = self.computed + self.reused, time.monotonic()
        if self._bar:
            doing = spelled_out(doing)
            self._bar.update(self._task, total=self.total, completed=done, description=doing)
        elif self.shown and now - self._logged > LOG_SECONDS:
            self._logged, at_work = now, doing and f"; at work on {doing}"
            print(f"{self._count()} after {now - self._started:.0f} s{at_work}", file=sys.stderr)

    def close(self) -> None:
        self._showing.close()
        if self.shown and self.computed + self.reused:
            print(
                f"{self._count()} in {time.monotonic() - self._started:.1f} s: "
                f"{self.computed} computed, {self.reused} reused",
                file=sys.stderr,
            )

    def _count(self) -> str:
        return f"{self.computed + self.reused} of {self.total} runs"
