"""Where each solver's regret comes from, as a share of the bound."""

import pandas as pd

from ...proofs.losses import CAUSES
from ...results.ranking import Ranking
from ..blocks import Chart, Section, Series, Sheet
from ..numerals import percent

COLUMNS = [f"cause_{name}" for name in CAUSES]
WORDS = tuple(name.replace("_", " ") for name in CAUSES)


def shares(rows: pd.DataFrame, order: list[str]) -> pd.DataFrame:
    """A row for each solver whose every regret is split, so that it sums to its mean regret."""
    scored = rows[(rows["status"] == "ok") & rows["relative_regret"].notna()]
    parts = scored[COLUMNS].div(scored["regret_base"].abs(), axis=0)
    unsplit = set(scored.loc[parts.isna().any(axis=1), "solver"])
    means = parts.groupby([scored["solver"], scored["instance"]]).mean().groupby(level=0).mean()
    return means.loc[[s for s in order if s in means.index and s not in unsplit]]


def causes_chart(table: pd.DataFrame, name: str) -> list[Chart]:
    series = [Series(str(solver), (100 * row).tolist(), []) for solver, row in table.iterrows()]
    chart = Chart(name, "Regret by cause", "stacks", "mean regret (%)", "", series, parts=WORDS)
    return [chart] if series else []


def causes_section(ranking: Ranking) -> list[Section]:
    table = shares(ranking.results, ranking.overall["solver"].tolist())
    if not len(table):
        return []
    columns = {"solver": table.index.tolist()} | {
        words: [percent(share, places=1) for share in table[name]]
        for words, name in zip(WORDS, COLUMNS, strict=True)
        if table[name].any()
    }
    least_first = table.abs().max().set_axis(WORDS).sort_values().index
    data, optional = table.reset_index(), tuple(least_first[:-2])
    words = (
        "The parts sum to each solver's mean regret. Under limits the split depends on the "
        "bound's multipliers. The explain command gives one run's, over time and by file."
    )
    sheet = Sheet.of("causes", columns, ("solver",), data=data, optional=optional)
    chart = causes_chart(table, "causes")
    return [Section("Where regret comes from", [words, *chart, sheet], overall=True)]
