"""What a report says of the bounds. A bracket is always put in words, and never as ±."""

import math
from collections.abc import Iterable

import pandas as pd

from ...proofs.bracket import CLAIMED
from ...results.analysis.foresight import Foresight
from ...results.analysis.trials import CLAIRVOYANT, Trials
from ...results.ranking import Ranking
from ..blocks import NOTE, Section, Sheet
from ..numerals import between, counted, number, percent, width

# A bracket matters once it is this wide, or this large a part of the best solver's regret.
WIDE, WIDE_BESIDE_REGRET = 0.01, 0.2
NARROWING = "--bound optimum:gap=0.001 works longer to narrow it; add a --time-limit."


def _distinct(texts: Iterable[str], joint: str = "; ") -> str:
    return joint.join(sorted(set(texts) - {""}))


def bound_words(trials: Trials) -> str:
    bounds = trials.bounds[:1] if trials.fixed else trials.bounds
    method, notes = _distinct(bounds["bound_method"], ", "), _distinct(bounds["bound_message"])
    notes = f" ({notes})" if notes else ""
    if not method:
        return "No bound was computed."
    if infeasible := trials.rows.loc[trials.rows["status"] == "infeasible", "seed"].nunique():
        notes += f". No plan keeps the limits on {counted(infeasible, 'seed')}"
    bounds = bounds[bounds["lower_bound"].notna()]
    if not len(bounds):
        return f"No bound: {method}{notes}."
    lower, upper = bounds["lower_bound"].mean(), bounds["upper_bound"].mean(skipna=False)
    optimum = "Optimum" if len(bounds) == 1 else "Mean optimum"
    if math.isnan(upper):
        return f"{optimum} at least {number(lower, 7, 'ROUND_FLOOR')}, by {method}{notes}."
    if not bounds["width"].any():
        proven = "by" if CLAIMED in method else "proven by"
        digits = 12 if len(bounds) == 1 else 7
        return f"{optimum} {number(lower, digits)}, {proven} {method}{notes}."
    return (
        f"{optimum} {between(lower, upper)}, by {method}{notes}. "
        f"Regret is against the lower end of this bracket{_overstated(bounds['width'].mean())}."
    )


def _overstated(share: float) -> str:
    if not 0 < share < math.inf:
        return ""
    return f", so it is at most {width(share).removesuffix('%')} points too high"


def is_wide(trials: Trials) -> bool:
    bounds = trials.bounds.dropna(subset="lower_bound")
    spread = (bounds["upper_bound"] - bounds["lower_bound"]).mean(skipna=False)
    if not len(bounds) or spread == 0:
        return False
    regrets = trials.rows[trials.rows["knows"] != CLAIRVOYANT].groupby("solver")["regret"].mean()
    narrow = bounds["width"].mean(skipna=False) <= WIDE
    return not narrow or bool(spread > WIDE_BESIDE_REGRET * regrets.min())


def caution(wide: int, total: int = 1) -> str:
    where = f" on {wide} of {total} instances" * (total > 1)
    return f"Warning: the bracket is wide enough to matter{where}. {NARROWING}" * bool(wide)


def overall_words(ranking: Ranking) -> str:
    everywhere = ranking.instances.values()
    bounded = [t.bounds for t in everywhere if t.bounds["lower_bound"].notna().any()]
    if not bounded or ranking.scores.measure != "relative_regret":
        return "No regret is known, so each run is set against the best on its trajectory."
    bounds = pd.concat(bounded).dropna(subset="lower_bound")
    if bounds["bound_method"].str.contains(CLAIMED, regex=False).any():
        return "Regret is against a bound that a solver claims."
    if (proven := sum(not b["width"].fillna(1).any() for b in bounded)) == len(bounded):
        return f"Regret is against the optimum, proven by {_distinct(bounds['bound_method'])}."
    slack = ranking.overall["relative_regret"] - ranking.overall["relative_regret_at_least"]
    return (
        f"The optimum is proven on {proven} of {counted(len(everywhere), 'instance')}. Elsewhere "
        f"regret is against the lower end of a bracket{_overstated(slack.max())}."
    ).replace("so it is", "so a mean is")


def online_words(foresight: Foresight) -> str:
    bounds, price = foresight.trials.bounds, foresight.price()
    if bounds["online_bound"].isna().any():
        reasons = _distinct(bounds["online_message"])
        return reasons and f"No online bound: {reasons}."
    words = f"Online bound {number(bounds['online_bound'].mean())}"
    if foresight.trials.fixed and not foresight.runs:
        return f"{words}, on expected cost; it takes several trajectories to compare with it."
    if not 0 < price.mean < math.inf:
        return f"{words}, which shows no price for not knowing the future."
    share = percent(price.mean, price.half_width)
    source = f", as estimated from the runs of {foresight.best}" if foresight.best else ""
    return f"{words}: not knowing the future costs at least {share} of the optimum{source}."


def bounds_section(ranking: Ranking) -> Section:
    lines, data = [], []
    for name, trials in ranking.instances.items():
        bounds = trials.bounds[:1] if trials.fixed else trials.bounds
        means = bounds[["lower_bound", "upper_bound", "online_bound"]].mean(skipna=False)
        proven, widest = int((bounds["width"] == 0).sum()), bounds["width"].max(skipna=False)
        lines.append(
            [
                name,
                _distinct(bounds["bound_method"], ", "),
                f"{proven} of {len(bounds)}",
                number(means.iloc[0], 7, "ROUND_FLOOR" if widest else "ROUND_HALF_EVEN"),
                number(means.iloc[1], 7, "ROUND_CEILING" if widest else "ROUND_HALF_EVEN"),
                "" if math.isnan(widest) else width(widest),
                number(means.iloc[2]),
                _distinct(bounds["bound_message"]),
            ]
        )
        data.append(
            bounds.reset_index()[["instance", "seed", "bound_method", *means.index, "width"]]
        )
    header = ["instance", "method", "proven", "lower", "upper", "widest", "online bound", NOTE]
    sheet = Sheet.of(
        "bounds", dict(zip(header, map(list, zip(*lines, strict=True)), strict=True)),
        ("instance", "method", NOTE), data=pd.concat(data),
        optional=("method", "proven", "online bound", "upper"),
    )  # fmt: skip
    return Section("Bounds", ["Bounds are means over seeds.", sheet])
