"""What a report says of the bounds. A bracket is put in words, since ± means a 95% interval."""

import math
from collections.abc import Iterable

import pandas as pd

from ...proofs.bracket import CLAIMED
from ...results.analysis.foresight import Foresight
from ...results.analysis.trials import Trials
from ...results.knowledge import FUTURE
from ...results.ranking import Ranking
from ...results.rows import ONLINE_FAILED
from ..blocks import NOTE, Section, Sheet
from ..numerals import between, counted, number, percent, width

# A bracket matters once it is this wide, or this large a part of the best solver's regret.
WIDE, WIDE_BESIDE_REGRET = 0.01, 0.2
UNPROVEN = "a solver's claim, not a proof"
MEANINGS = {
    "proven": '"proven" counts the trajectories on which the two bounds meet.',
    "widest": '"widest" is the largest gap between them, as a share of the lower bound.',
}
NARROWING = "To narrow it, add --bound optimum:gap=0.001 and a --time-limit."


def _distinct(texts: Iterable[str], joint: str = "; ") -> str:
    return joint.join(sorted(set(texts) - {""}))


def bound_words(trials: Trials) -> str:
    bounds = trials.bounds[:1] if trials.fixed else trials.bounds
    method, notes = _distinct(bounds["bound_method"], ", "), _distinct(bounds["bound_message"])
    notes = f" ({notes})" if notes else ""
    if not method:
        return "No bound was computed, so the regret is not known."
    if infeasible := trials.rows.loc[trials.rows["status"] == "infeasible", "seed"].nunique():
        notes += f". No plan keeps the limits on {counted(infeasible, 'seed')}"
    bounds = bounds[bounds["lower_bound"].notna()]
    if not len(bounds):
        return f"There is no bound on the optimum: {method}{notes}."
    lower, upper = bounds["lower_bound"].mean(), bounds["upper_bound"].mean(skipna=False)
    optimum = "The optimum is" if len(bounds) == 1 else "The mean optimum is"
    claim = f", according to {method}" * (CLAIMED in method)
    if math.isnan(upper):
        return f"{optimum} at least {number(lower, 7, 'ROUND_FLOOR')}{claim}{notes}."
    if not bounds["width"].any():
        return f"{optimum} {number(lower, 6)}{claim or ', which is proven'}{notes}."
    return (
        f"{optimum} {between(lower, upper)}{claim}{notes}. "
        f"Regret is against the lower end of this bracket{_overstated(bounds['width'].mean())}."
    )


def _overstated(share: float, what: str = "it") -> str:
    if not 0 < share < math.inf:
        return ""
    return f", so {what} is at most {width(share).removesuffix('%')} points too high"


def is_wide(trials: Trials) -> bool:
    bounds = trials.bounds.dropna(subset="lower_bound")
    spread = (bounds["upper_bound"] - bounds["lower_bound"]).mean(skipna=False)
    if not len(bounds) or spread == 0:
        return False
    regrets = trials.rows[trials.rows["knows"] != FUTURE].groupby("solver")["regret"].mean()
    narrow = bounds["width"].mean(skipna=False) <= WIDE
    return not narrow or bool(spread > WIDE_BESIDE_REGRET * regrets.min())


def caution(wide: int, total: int = 1) -> str:
    where = f" on {wide} of {total} instances" * (total > 1)
    return (
        f"Warning: the bracket on the optimum is wide enough to matter{where}. {NARROWING}"
        * bool(wide)
    )


def overall_words(ranking: Ranking) -> str:
    everywhere = ranking.instances.values()
    bounded = [t.bounds for t in everywhere if t.bounds["lower_bound"].notna().any()]
    if not bounded or ranking.scores.measure != "relative_regret":
        return (
            "No regret is known, so each run is set against the cheapest one that can be deployed."
        )
    bounds = pd.concat(bounded).dropna(subset="lower_bound")
    if bounds["bound_method"].str.contains(CLAIMED, regex=False).any():
        return "Regret is against a bound that a solver claims."
    if (proven := sum(not b["width"].fillna(1).any() for b in bounded)) == len(bounded):
        return "Regret is against the optimum, which is proven."
    slack = ranking.overall["relative_regret"] - ranking.overall["relative_regret_at_least"]
    words = f"The optimum is proven on {proven} of {len(everywhere)} instances. Elsewhere regret"
    words = words if proven else "The optimum is not proven in every run. Regret"
    return f"{words} is against the lower end of a bracket{_overstated(slack.max(), 'a mean')}."


def online_words(foresight: Foresight) -> str:
    """Empty where the online bound does not apply, as on every trace."""
    bounds, price = foresight.trials.bounds, foresight.price()
    if bounds["online_bound"].isna().any():
        failures = _distinct(m for m in bounds["online_message"] if m.startswith(ONLINE_FAILED))
        return failures and f"There is no online bound, because {failures}."
    level = number(bounds["online_bound"].mean(), 7, "ROUND_FLOOR")
    words = f"No policy without foresight can expect to cost less than {level}, the online bound."
    if any(runs["cost"].mean() < runs["online_bound"].mean() for runs in foresight.runs.values()):
        words += " With lucky draws, a run can cost less."
    if foresight.trials.fixed and not foresight.runs:
        return f"{words} One trajectory's cost may lie on either side of it."
    if not 0 < price.mean < math.inf:
        return words
    share = percent(price.mean, price.half_width)
    source = f", as estimated from the runs of {foresight.best}" if foresight.best else ""
    return f"{words} Not knowing the future costs at least {share} of the optimum{source}."


def bounds_section(ranking: Ranking) -> Section:
    lines, data = [], []
    for name, trials in ranking.instances.items():
        bounds = trials.bounds[:1] if trials.fixed else trials.bounds
        means = bounds[["lower_bound", "upper_bound", "online_bound"]].mean(skipna=False)
        proven, widest = int((bounds["width"] == 0).sum()), bounds["width"].max(skipna=False)
        # In the note too, which a narrow table keeps.
        claimed = bool(bounds["bound_method"].str.contains(CLAIMED, regex=False).any())
        lines.append(
            [
                name,
                _distinct(bounds["bound_method"], ", "),
                f"{proven} of {len(bounds)}",
                number(means.iloc[0], 7, "ROUND_FLOOR" if widest else "ROUND_HALF_EVEN"),
                number(means.iloc[1], 7, "ROUND_CEILING" if widest else "ROUND_HALF_EVEN"),
                "" if math.isnan(widest) else width(widest),
                number(means.iloc[2]),
                _distinct([*bounds["bound_message"], UNPROVEN * claimed]),
            ]
        )
        data.append(
            bounds.reset_index()[["instance", "seed", "bound_method", *means.index, "width"]]
        )
    header = ["instance", "method", "proven", "lower", "upper", "widest", "online bound", NOTE]
    sheet = Sheet.of(
        "bounds", dict(zip(header, map(list, zip(*lines, strict=True)), strict=True)),
        ("instance", "method", NOTE), data=pd.concat(data),
        optional=("method", "proven", "online bound", "upper"), meanings=MEANINGS,
    )  # fmt: skip
    return Section(
        "Bounds",
        [
            "The optimum lies between a lower bound and the cost of the best plan found. "
            "Both are means over seeds.",
            sheet,
        ],
    )
