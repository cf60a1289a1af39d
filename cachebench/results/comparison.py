"""Did a solver get worse? Both sides met the same trajectories, so no growth is noise."""

import math
import os

import pandas as pd

from ..errors import InputError
from ..problem.limits import LONG_RUN
from .loading import load_results
from .ranking import comparable, overshoots
from .rows import FAILED

Results = str | os.PathLike[str] | pd.DataFrame
COLUMNS = ["instance", "solver", "regression", "change", "old", "new", "message"]
EXCESSES = [f"excess_{name}" for name in LONG_RUN]


def compare(
    old: Results, new: Results, *, tolerance: float = 1e-6, require_all: bool = False
) -> pd.DataFrame:
    """A row for each instance and solver of `old`, on the seeds that both sides ran.

    `change` is "worse", "fails", "overshoots" (the three with `regression` true), "better", "same"
    or "not compared". `old` and `new` are mean regrets, or mean costs where there are no bounds.
    `tolerance` is the growth to let pass, as a share of the bound. With `require_all`, what is not
    compared is a regression too.
    """
    if not 0 <= tolerance < math.inf:
        raise InputError(f"tolerance is {tolerance}; give 0 or more")
    before, after = (r if isinstance(r, pd.DataFrame) else load_results(r) for r in (old, new))
    now = dict(list(after.groupby(["instance", "solver"])))
    lines = [
        (*name, *_change(rows, now.get(name, after[:0]), tolerance))
        for name, rows in before.groupby(["instance", "solver"], sort=False)
    ]
    table = pd.DataFrame(lines, columns=[name for name in COLUMNS if name != "regression"])
    if (table["change"] == "not compared").all():
        raise InputError(
            "the two results have no run in common; run the same instances, seeds and solvers"
        )
    bad = ["worse", "fails", "overshoots"] + ["not compared"] * require_all
    return table.assign(regression=table["change"].isin(bad))[COLUMNS]


def _change(
    old: pd.DataFrame, new: pd.DataFrame, tolerance: float
) -> tuple[str, float, float, str]:
    old, new = (rows.set_index("seed") for rows in (old, new))
    seeds = old.index.intersection(new.index)
    old, new = old.loc[seeds], new.loc[seeds]
    if not len(seeds):
        return "not compared", math.nan, math.nan, "not in the new results"
    if (old["fingerprint"] != new["fingerprint"]).any():
        return "not compared", math.nan, math.nan, "the instance has changed"
    lost = new["status"].isin(FAILED) & ~old["status"].isin(FAILED)
    lost |= (old["status"] == "ok") & (new["status"] != "ok")
    lost |= (new["status"] == "skipped") & (old["status"] != "skipped")
    lost |= old["cost"].notna() & (old["status"] == "ok") & new["cost"].isna()
    if lost.any():
        first = new[lost].iloc[0]
        why = f"{first['status']} on {lost.sum()} of {len(seeds)} seed(s): {first['message']}"
        return "fails", math.nan, math.nan, why
    both = comparable(old).index
    if not len(both):
        mended = ((new["status"] == "ok") & (old["status"] != "ok")).any()
        return (
            ("better", math.nan, math.nan, "it now ends as ok")
            if mended
            else ("same", math.nan, math.nan, "")
        )
    old, new = old.loc[both], new.loc[both]
    measure = "regret" if old["regret"].notna().all() and new["regret"].notna().all() else "cost"
    # Both against the old bound, so that a change of bound neither hides nor fakes a regression.
    within = ~(old[EXCESSES].gt(0) | new[EXCESSES].gt(0)).any(axis=1)
    rescored = (old[measure] + (new["cost"] - old["cost"])).where(within, new[measure])
    was, is_now = float(old[measure].mean()), float(rescored.mean())
    scale = old["regret_base" if measure == "regret" else "cost"].abs().mean()
    allowed = tolerance * scale + 1e-12 * old["cost"].abs().mean()
    if fresh := set(overshoots(new)) - set(overshoots(old)):
        return "overshoots", was, is_now, f"it now passes {', '.join(sorted(fresh))} by over 1%"
    if abs(is_now - was) <= allowed:
        return "same", was, is_now, ""
    message = f"{measure} went from {was:.7g} to {is_now:.7g}"
    if abs(new["cost"].mean() - old["cost"].mean()) <= allowed:
        message += "; the cost is the same, so the bound moved"
    return "worse" if is_now > was else "better", was, is_now, message
