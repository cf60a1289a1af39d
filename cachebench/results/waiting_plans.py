"""Plans that wait for the bound, to have their regret split. They are too large to keep after."""

import contextlib
import shutil
import tempfile
from functools import cached_property
from pathlib import Path

from .records import short_hash
from .rows import Record


class WaitingPlans:
    """They wait in the results folder, so that an interrupted command need not repeat the runs."""

    def __init__(self, results: Path | None) -> None:
        self._results = results

    @cached_property
    def _folder(self) -> Path:
        if self._results is None:
            return Path(tempfile.mkdtemp(prefix="cachebench-"))
        return self._results / "runs" / "waiting"

    def put(self, key: str, plan: bytes) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        (self._folder / key).write_bytes(plan)

    def get(self, run: Record) -> bytes | None:
        with contextlib.suppress(OSError):
            plan = (self._folder / run["key"]).read_bytes()
            return plan if short_hash(plan) == run.get("plan_hash") else None
        return None

    def drop(self, key: str) -> None:
        with contextlib.suppress(OSError):
            (self._folder / key).unlink()

    def close(self, finished: bool) -> None:
        if finished or self._results is None:
            shutil.rmtree(self._folder, ignore_errors=True)
