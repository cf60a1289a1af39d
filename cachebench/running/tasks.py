"""One unit of work, and the outcome that is stored for it."""

import hashlib
import json
import math
import pickle
import traceback
from dataclasses import dataclass
from typing import Any, Literal

from ..compiling import CLOCK
from ..errors import InputError, InvalidPlan, Skip, SolverError
from ..plugins.shipping import PackedSolver
from ..problem.instance import Instance
from ..problem.limits import LONG_RUN
from ..problem.referee import Score, evaluate
from ..proofs.bracket import Bracket, settle
from ..proofs.duality import dual_bound
from ..results.series import encode
from ..solving.offline import Deadline
from ..solving.policy import Setup
from ..solving.simulation import play
from ..version import VERSION

Outcome = dict[str, Any]
Kind = Literal["policy", "offline", "bound", "online"]


@dataclass(frozen=True)
class Task:
    kind: Kind
    solver: PackedSolver
    fingerprint: str
    seed: int = 0
    time_limit: float | None = None
    seeds_globals: bool = True

    @property
    def runs_solver(self) -> bool:
        """Whether it gives a row. The other kinds give a bound, which no seed changes."""
        return self.kind in ("policy", "offline")

    @property
    def key(self) -> str:
        """What the outcome depends on. Names are left out, so renaming repeats nothing."""
        seed = self.seed if self.runs_solver else None
        parts = [VERSION, self.kind, self.fingerprint, seed, self.solver.identity]
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:24]

    @property
    def patience(self) -> float:
        """Seconds until it is killed. A solver that watches the clock gets time to hand in."""
        if self.time_limit is None:
            return math.inf
        if self.kind == "policy":
            return self.time_limit
        return 1.5 * self.time_limit + (3 if self.kind == "offline" else 30)


def execute(task: Task, packed: bytes) -> Outcome:
    """Whatever the solver raises becomes a status. `packed` is the pickled instance."""
    started = CLOCK.working_time()
    try:
        outcome = _WORK[task.kind](task, packed)
    except Skip as reason:
        outcome = {"status": "skipped", "message": str(reason)}
    except InvalidPlan as error:
        outcome = {"status": "invalid", "message": str(error)}
    except (InputError, SolverError) as error:
        outcome = {"status": "error", "message": str(error)}
    except (Exception, SystemExit) as error:
        outcome = {
            "status": "error",
            "message": describe(error),
            "traceback": traceback.format_exc(),
        }
    return {"seconds": CLOCK.working_time() - started} | outcome


def describe(error: BaseException) -> str:
    """The error, and the innermost line outside the libraries."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames[2:] if "site-packages" not in frame.filename] or frames
    name = own[-1].filename.replace("\\", "/").rpartition("/")[2]
    name = f"in {own[-1].name}" if name.startswith("<") else name
    return f"{type(error).__name__}: {str(error)[:1000]} ({name}, line {own[-1].lineno})"


def _policy(task: Task, packed: bytes) -> Outcome:
    instance, (cls, parameters) = pickle.loads(packed), task.solver.open()
    started = CLOCK.working_time()
    score = play(instance, cls(Setup(instance, task.seed, cls.needs_distribution), **parameters))
    return {"seconds": CLOCK.working_time() - started} | scored(score)


def _offline(task: Task, packed: bytes) -> Outcome:
    instance, solution, seconds = _solve(task, packed)
    bracket = settle(instance, solution, task.solver.label, seconds)
    outcome: Outcome = {"status": "ok", "message": bracket.message}
    if solution.plan is not None:
        outcome = scored(evaluate(instance, solution.plan))
        outcome["message"] = outcome["message"] or bracket.message
    elif solution.lower_bound is None:
        outcome = {"status": "invalid", "message": "it returned neither a plan nor a bound"}
    return outcome | {
        "seconds": seconds,
        "claimed_bound": bracket.lower_bound,
        "claims_infeasible": bracket.status == "infeasible",
        "cut_short": bracket.cut_short,
    }


def _bound(task: Task, packed: bytes) -> Outcome:
    instance, solution, seconds = _solve(task, packed)
    bracket = settle(instance, solution, task.solver.label, seconds, task.solver.installed)
    return bound_outcome(instance, bracket)


def bound_outcome(instance: Instance, bracket: Bracket) -> Outcome:
    outcome: Outcome = {
        key: getattr(bracket, key)
        for key in (
            "status",
            "lower_bound",
            "upper_bound",
            "method",
            "message",
            "cut_short",
            "seconds",
        )
    }
    if any(budget.name in LONG_RUN for budget in instance.budgets):
        prices = dict(bracket.multipliers or {})
        outcome["dual_bound"] = dual_bound(instance, prices)
        outcome["multipliers"] = {k: float(v[0]) for k, v in prices.items() if k in LONG_RUN}
    return outcome


def _solve(task: Task, packed: bytes) -> tuple[Instance, Any, float]:
    cls, parameters = task.solver.open()
    started = CLOCK.working_time()
    solution = cls(**parameters).solve(pickle.loads(packed), Deadline(task.time_limit))
    # The referee gets a copy that the solver has not touched.
    seconds = CLOCK.working_time() - started
    return pickle.loads(packed), solution, seconds


def _online(task: Task, packed: bytes) -> Outcome:
    (cls, parameters), deadline = task.solver.open(), Deadline(task.time_limit)
    value = float(cls(**parameters).bound(pickle.loads(packed), deadline))
    return {"status": "ok", "value": value, "cut_short": not deadline.remaining}


def scored(score: Score) -> Outcome:
    totals = ("status", "message", "cost", "storage_cost", "fetch_cost", "excess", "use", "budget")
    ratios = ("hit_ratio", "byte_hit_ratio", "caching_ratio")
    by_slot = ("storage_by_slot", "fetch_by_slot", "occupancy", "traffic")
    outcome: Outcome = {key: getattr(score, key) for key in totals + ratios}
    return outcome | {"series": {key: encode(getattr(score, key)) for key in by_slot}}


_WORK = {"policy": _policy, "offline": _offline, "bound": _bound, "online": _online}
