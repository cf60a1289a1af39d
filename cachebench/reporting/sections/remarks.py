"""What a reader must know of a solver before trusting its place."""

import math
from collections.abc import Iterable

import pandas as pd

from ...results.analysis.trials import CLAIRVOYANT, Trials
from ...results.ranking import Line, Ranking
from ..numerals import counted, number

PACKED = "lru:packed=true"
PACKING = (
    f"{PACKED} also fills the room that lru leaves with smaller files, as setup.fit does. "
    "A policy that calls fit has to beat it, not lru."
)


def on_instance(trials: Trials, solver: str) -> str:
    own = trials.by_solver[solver]
    own = own[~own["repeated"]]
    remarks = [
        f"over {name}" + (f" by {100 * share:.1f}%" if math.isfinite(share) else "")
        for name, share in trials.overshot[solver].items()
    ]
    for status, runs in own[own["status"] != "ok"].groupby("status"):
        why = "" if status in ("over_limit", "infeasible") else f": {runs['message'].iloc[0]}"
        remarks.append(f"{len(runs)} " * (len(own) > 1) + f"{status}{why[:200]}")
    if own["claimed_bound"].notna().any() and (own["status"] != "error").any():
        remarks.append(f"claims the bound {number(own['claimed_bound'].mean())}")
    return "; ".join([*remarks, *_privileges(own)])


def overall(ranking: Ranking, line: Line) -> str:
    met = [t for t in ranking.instances.values() if line["solver"] in t.by_solver]
    own = [trials.by_solver[line["solver"]] for trials in met]
    absent = len(ranking.instances) - sum(set(rows["status"]) != {"skipped"} for rows in own)
    remarks = [line["broke"] and f"broke {line['broke']}"]
    remarks += [f"failed {counted(line['failed'], 'run')}"] * bool(line["failed"])
    remarks += [f"not run on {counted(absent, 'instance')}"] * bool(absent)
    if line["missing"] and not any(remarks):
        remarks.append(f"lacks {counted(line['missing'], 'run')}")
    return "; ".join(filter(None, [*remarks, *_privileges(pd.concat(own))]))


def _privileges(own: pd.DataFrame) -> list[str]:
    knows = set(own.loc[own["status"] != "skipped", "knows"])
    found = {
        "cut short by the time limit": own["message"].str.contains("cut short").any(),
        "sees the future": CLAIRVOYANT in knows,
        "saw the whole trace": any("fitted" in kind for kind in knows),
    }
    return [words for words, holds in found.items() if holds]


def footnotes(rows: pd.DataFrame) -> list[str]:
    """Each note that runs carry, once, with its solvers."""
    noted = rows[rows["note"] != ""]
    notes = [
        f"{_some(solvers.unique())}: {str(note).rstrip('.')}."
        for note, solvers in noted.groupby("note", sort=False)["solver"]
    ]
    return notes + [PACKING] * bool((rows["solver"] == PACKED).any())


def _some(solvers: Iterable[str], most: int = 8) -> str:
    names = list(solvers)
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)
