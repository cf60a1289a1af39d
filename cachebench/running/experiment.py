"""Runs solvers on instances, and keeps each result as it comes."""

import math
import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..describing.targets import Settings, TargetLike
from ..errors import InputError, InputWarning
from ..plugins.files import load_plugins
from ..results.store import Store
from .planning import plan_cases
from .scheduling.jobs import Jobs
from .scheduling.progress import Progress
from .scheduling.repeating import command_line
from .scheduling.scheduler import Reuse, Scheduler
from .scheduling.trajectories import Builder
from .workers.pools import InProcess, Pool, Processes
from .workers.provenance import cores

if TYPE_CHECKING:
    import pandas as pd

FilePath = str | os.PathLike[str]
HAS_WORKERS = os.name == "posix"


def run(
    targets: TargetLike | Sequence[TargetLike],
    solvers: str | type | Sequence[str | type] | None = None,
    seeds: int | Sequence[int] | None = None,
    *,
    out: FilePath | None = None,
    jobs: int = 1,
    time_limit: float | None = None,
    plugins: FilePath | Sequence[FilePath] = (),
    scheduler: str | None = None,
    settings: Settings = None,
    bound: str | type | bool = True,
    retry_failed: bool = False,
    force: bool = False,
    progress: bool = False,
) -> "pd.DataFrame":
    """A row for each instance, seed and solver, with the columns of results.csv.

    With `out`, results are stored there, and those already there are reused unless `force` is set.
    `jobs=0` runs in this process, for debugging, and `jobs=-1` uses every core. `bound` is False to
    skip the bounds, or names the offline solver whose bound to trust. A list among the `settings`
    is a grid.
    """
    targets, solvers = _listed(targets), None if solvers is None else _listed(solvers)
    if not targets or solvers == []:
        raise InputError("there is nothing to run; give at least one target and one solver")
    require_time_limit(time_limit)
    files = _listed(plugins)
    added = load_plugins(files)
    cases = plan_cases(targets, solvers, added, seeds, settings, bound)
    command = command_line(targets, solvers, files, settings, seeds, time_limit, bound)
    store = Store(None if out is None else Path(out))
    total = sum(len(case.seeds) * len(case.entrants) for case in cases)
    pool, meter = _pool(jobs, scheduler, time_limit), Progress(total, progress)
    queue = Scheduler(store, pool, Reuse(time_limit, retry_failed, force), meter.show)
    needed, finished = Jobs(queue, Builder(time_limit), meter, command), False
    try:
        queue.add(needed.of(cases))
        queue.work()
        finished = True
    finally:
        pool.close()
        meter.close()
        store.plans.close(finished)
        store.close()
    return store.ledger.frame(store.ledger.in_order(needed.rows))


def require_time_limit(seconds: float | None) -> None:
    if seconds is not None and not (isinstance(seconds, int | float) and 0 < seconds < math.inf):
        raise InputError(f"the time limit is {seconds!r}; give a number of seconds above 0")


def _listed(value: Any) -> list[Any]:
    several = hasattr(value, "__iter__") and not isinstance(value, str | type)
    return list(value) if several else [value]


def _pool(jobs: int, scheduler: str | None, time_limit: float | None) -> Pool:
    if not isinstance(jobs, int) or not -1 <= jobs <= 4096:
        raise InputError(f"jobs is {jobs!r}; give a count up to 4096, or -1 for every core")
    if scheduler:
        from .workers.cluster import Cluster

        return Cluster(scheduler)
    if jobs and HAS_WORKERS:
        return Processes(cores() if jobs < 0 else jobs)
    if time_limit is not None:
        raise InputError(
            "a time limit needs worker processes; use jobs=1 or more, on Linux or macOS"
        )
    if jobs not in (0, 1):
        text = f"jobs is {jobs}, but the runs go one at a time; workers need Linux, macOS or WSL"
        warnings.warn(text, InputWarning, stacklevel=3)
    return InProcess()
