"""Computes each figure's data, draws it, and judges the paper's claims on it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import cachebench as cb

INTRODUCTION = """\
# The paper's claims

Each claim of the numerical section of Sadeghi et al., tested on the data of the figures below.
`cachebench paper` writes this page, with each figure as PDF, PNG and CSV.

| Term | Meaning |
| --- | --- |
| ρ̄, λ̄ | The mean price of storing a file for one slot, and of fetching it |
| p | The probability that a file is requested in a slot |
| γ | The discount: the weight of the next slot's cost beside this one's |
| β, ε | Q-learning's step size, and the probability that it explores with a random action |
| Myopic | The policy that keeps a file whenever fetching it now costs more than storing it now |
| The stationary policy | The rule that value iteration finds when it is given the distribution |

- The paper gives no price distribution or discount. Here a price is its mean times 0.5, 0.75, 1,
  1.25 or 1.5 with equal odds, and γ is 0.9 unless stated.
- Figures 1 to 4 are exact expectations for one file, from an empty cache. The kinks in myopic's
  cost come from those discrete prices.
- In figure 5 each setting learns 100 times for 1,000 slots, and each greedy policy is evaluated
  exactly. The printed rule has β = 0.3 and ε = 0.01. The consistent one has ε = 0.1, and
  β = 1 / (1 + 0.1 (n − 1)) at a factor's n-th visit.
- Figure 6 is the mean of {realisations:,} seeds of `paper/blocks`, with each solver's defaults.
- "Linear" and "meets" allow {same:.0%}, and "very close" allows {close:.0%}.

| Figure | Claim | Verdict | Measured |
| --: | --- | --- | --- |
"""


@cb.register("paper")
class Paper(cb.Study):
    def __init__(self, realisations: int = 1000) -> None:
        self.realisations = realisations

    def write(self, out: Path, jobs: int, progress: bool) -> list[Path]:
        import matplotlib as mpl

        from . import claims, drawing, known, learned

        sources: dict[str, Callable[[], Any]] = {
            "storage_price": known.cost_against_storage_price,
            "popularity": known.cost_against_popularity,
            "caching_ratio": known.caching_ratio,
            "myopic": known.against_myopic,
            "q_learning": learned.against_value_iteration,
            "three_blocks": lambda: learned.three_blocks(self.realisations, jobs, progress),
        }
        tables = {name: source() for name, source in sources.items()}
        stems = {name: f"figure{i}-{name.replace('_', '-')}" for i, name in enumerate(tables, 1)}
        text = INTRODUCTION.format(
            realisations=self.realisations, same=claims.SAME, close=claims.CLOSE
        )
        for name, table in tables.items():
            for number, claim, holds, measured in getattr(claims, name)(table):
                text += (
                    f"| {number} | {claim} | {'holds' if holds else '**fails**'} | {measured} |\n"
                )
        text += "".join(
            f"\n## Figure {i}\n\n![{stem}]({stem}.png)\n"
            for i, stem in enumerate(stems.values(), 1)
        )
        out.mkdir(parents=True, exist_ok=True)
        written = [out / "claims.md"]
        written[0].write_text(text, encoding="utf-8")
        for name, table in tables.items():
            data, pdf, png = (out / f"{stems[name]}.{kind}" for kind in ("csv", "pdf", "png"))
            table.to_csv(data, index=False, float_format="%.10g")
            with mpl.rc_context(drawing.LOOK):
                figure = getattr(drawing, name)(table)
                figure.savefig(pdf, dpi=600, metadata={"CreationDate": None})
                figure.savefig(png, dpi=300)
            written += [data, pdf, png]
        return written
