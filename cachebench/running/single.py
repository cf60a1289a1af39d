"""One instance at a time: solve it, score a plan, verify a certificate, or export its model."""

import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ..compiling import CLOCK
from ..describing.targets import Settings, TargetLike, load
from ..errors import InputError, InvalidPlan, Skip, SolverError
from ..plugins.specs import SolverSpec, single
from ..problem.hits import plan_from_hits
from ..problem.instance import Instance
from ..problem.plan import Plan
from ..problem.plan_files import plan_of, read_plan
from ..problem.referee import evaluate
from ..problem.score import Score
from ..proofs.bracket import Bracket, settle
from ..proofs.certificate import Verification, check_certificate
from ..results.rows import judged
from ..solving.offline import Deadline, require_support
from ..writing import write_whole
from .experiment import require_time_limit
from .outcomes import bound_outcome, describe, scored


def solve(
    target: TargetLike,
    solver: str | type = "optimum",
    *,
    gap: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    settings: Settings = None,
) -> Bracket:
    """Bracket the optimum with one offline solver, in this process.

    It stops once the bracket's relative width is `gap`, or with the best so far at `time_limit`.
    """
    require_time_limit(time_limit)
    spec = _offline(solver, gap)
    instance = load(target, seed, settings=settings)
    started = CLOCK.working_time()
    try:
        offline = spec.cls(**spec.given)
        require_support(offline, instance)
        solution = offline.solve(instance, Deadline(time_limit))
        return settle(
            instance, solution, spec.label, CLOCK.working_time() - started, spec.entry.built_in
        )
    except Skip as reason:
        raise InputError(f"{spec.label} does not apply to {instance.name}: {reason}") from None
    except (InputError, SolverError):
        raise
    except Exception as error:
        raise SolverError(f"{spec.label} failed on {instance.name}: {describe(error)}") from error


def score(
    target: TargetLike,
    plan: Any,
    *,
    gap: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    settings: Settings = None,
    bound: bool = True,
    hits: bool = False,
) -> dict[str, Any]:
    """The cost, limits and regret of a plan, under the names of results.csv.

    `plan` is a `Plan`, a (slots, files) boolean array, or the path of a .npy or .csv file.
    On a per-request instance it may also be rows of (file, first step, last step).
    With `hits` it is a simulator's log, as an array or a path: for each request, 1 if it was a hit.
    """
    instance = load(target, seed, settings=settings)
    outcome = scored(score_plan(instance, plan, hits))
    proof = None
    if bound:
        proof = bound_outcome(instance, solve(instance, gap=gap, time_limit=time_limit))
    return {"instance": instance.name} | judged([outcome], proof)[0]


def score_plan(instance: Instance, plan: Any, hits: bool = False) -> Score:
    """The referee's score of a user's plan, in any of the forms that `score` takes."""
    plan = _logged_plan(instance, plan) if hits else plan
    place = f"{plan}: " if isinstance(plan, str | os.PathLike) else ""
    try:
        given = read_plan(Path(plan), instance) if place else plan
        return evaluate(instance, plan_of(given, instance))
    except InvalidPlan as error:
        raise InputError(f"{place}{error}") from None


def _logged_plan(instance: Instance, log: Any) -> Plan:
    from ..problem.hit_logs import read_hits

    if not instance.per_request and np.diff(instance.requests.offsets).max() > 1:
        raise InputError(
            f"{instance.name} merges each slot's requests and forgets their order, so a log of "
            "hits cannot be matched to it; add --per-request"
        )
    place = f"{log}: " if isinstance(log, str | os.PathLike) else ""
    flags = read_hits(Path(log)) if place else log
    try:
        return plan_from_hits(instance, flags)
    except (InputError, Skip) as error:
        raise InputError(f"{place}{error}") from None


def verify(
    target: TargetLike,
    certificate: str | os.PathLike[str],
    *,
    seed: int = 0,
    settings: Settings = None,
) -> Verification:
    """Recompute both ends from the multipliers and the plan alone. No MILP solver is used."""
    return check_certificate(load(target, seed, settings=settings), Path(certificate))


def export(
    target: TargetLike,
    path: str | os.PathLike[str],
    solver: str | type = "milp",
    *,
    seed: int = 0,
    settings: Settings = None,
) -> None:
    """Write the MILP as an .mps or .lp file."""
    spec, instance = _offline(solver, None), load(target, seed, settings=settings)
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, Path(path).name)
        spec.cls(**spec.given).export(instance, draft)
        write_whole(Path(path), draft.read_bytes())


def _offline(solver: str | type, gap: float | None) -> SolverSpec:
    spec = single(solver)
    if spec.is_policy:
        raise InputError(f"{spec.label} is a policy; use `run` for it, or an offline solver here")
    return spec if gap is None else spec.changed({"gap": gap})
