"""Scores, brackets, losses and errors as the plain records that are stored."""

import math
import traceback
from typing import Any

from ..problem.billing.score import Score
from ..problem.instance import Instance
from ..problem.limits import LONG_RUN
from ..proofs.bracket import Bracket
from ..proofs.duality import dual_bound
from ..proofs.losses import DECISIONS, Losses
from ..results.series import SERIES, encode

Outcome = dict[str, Any]
OF_A_SCORE = (
    "status", "message", "note", "cost", "storage_cost", "fetch_cost", "capacity_cost",
    "write_cost", "hit_cost", "held_unseen",
    "excess", "use", "budget", "hit_ratio", "byte_hit_ratio", "caching_ratio",
)  # fmt: skip
OF_A_BRACKET = ("status", "lower_bound", "upper_bound", "method", "message", "cut_short", "seconds")


def scored(score: Score, rent_known: bool = True) -> Outcome:
    """A run's record. Where its rent is unknown, so is all that depends on how long files stayed.

    Such a record has no `cost`, and so it gets no regret and no rank.
    """
    outcome: Outcome = {key: getattr(score, key) for key in OF_A_SCORE}
    series = {key: getattr(score, key) for key in SERIES}
    if not rent_known:
        del outcome["cost"], outcome["storage_cost"], outcome["caching_ratio"]
        series |= dict.fromkeys(("storage_by_slot", "occupancy"), score.occupancy * math.nan)
    return outcome | {"series": {key: encode(values) for key, values in series.items()}}


def bound_outcome(instance: Instance, bracket: Bracket) -> Outcome:
    outcome: Outcome = {key: getattr(bracket, key) for key in OF_A_BRACKET}
    if any(budget.name in LONG_RUN for budget in instance.budgets):
        prices = dict(bracket.multipliers or {})
        outcome["dual_bound"] = dual_bound(instance, prices)
        outcome["multipliers"] = {k: float(v[0]) for k, v in prices.items() if k in LONG_RUN}
    return outcome


def losses_outcome(found: Losses) -> Outcome:
    totals = dict(zip(DECISIONS, found.by_slot.sum(axis=0).tolist(), strict=True))
    return {"status": "ok", **totals, "room_unused": found.room_unused, "bound": found.bound}


def describe(error: BaseException) -> str:
    """The error in one line, with the innermost place in its traceback that is not a library's."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames[2:] if "site-packages" not in frame.filename] or frames
    name = own[-1].filename.replace("\\", "/").rpartition("/")[2]
    name = f"in {own[-1].name}" if name.startswith("<") else name
    return f"{type(error).__name__}: {str(error)[:1000]} ({name}, line {own[-1].lineno})"
