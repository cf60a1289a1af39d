"""What `run` shows: by default, the one answer that fits a screen."""

from dataclasses import replace
from pathlib import Path

from ..results.ranking import Ranking
from ..results.sweeps import Sweep
from .blocks import Block, Sheet
from .sections.curves import curves_sections, verdict
from .sections.pairs import pairs_section
from .sections.standings import instance_section, overall_section
from .text import as_text
from .widths import points
from .writers.styles import styles_for

LINES, FEWEST_ROWS = 40, 5


def in_full(ranking: Ranking, sweeps: list[Sweep]) -> str:
    sections = [instance_section(ranking, instance) for instance in ranking.instances]
    sections += [overall_section(ranking)] * (len(sections) > 1)
    sections += [pairs_section(ranking)] * (len(ranking.solvers) > 1)
    return "\n".join(as_text(s, whole=True) for s in [*sections, *curves_sections(sweeps)])


def summary(ranking: Ranking, sweeps: list[Sweep]) -> str:
    if len(ranking.instances) == 1:
        section = instance_section(ranking, *ranking.instances)
    elif len(sweeps) == 1 and len(sweeps[0].points) == len(ranking.instances):
        (section,) = curves_sections(sweeps)
        # The answer comes last, where the eye is when the command ends.
        section = replace(section, blocks=[*section.blocks[1:], *section.blocks[:1]])
        if ranking.against and sweeps[0].solvers:
            section.blocks[1:3] = pairs_section(ranking).blocks
    else:
        section = overall_section(ranking)
        if len(sweeps) <= 3:
            section.blocks += [f"{sweep.name}. {verdict(sweep)}" for sweep in sweeps]
    text = as_text(section)
    rows = max((len(b.rows) for b in section.blocks if isinstance(b, Sheet)), default=0)
    while text.count("\n") > LINES and rows > FEWEST_ROWS:
        rows = min(rows - 1, LINES)
        text = as_text(replace(section, blocks=[b for a in section.blocks for b in _cut(a, rows)]))
    return text


def _cut(block: Block, rows: int) -> list[Block]:
    if not isinstance(block, Sheet) or len(block.rows) <= rows:
        return [block]
    headings = {row: words for row, words in block.headings.items() if row < rows}
    more = f"{len(block.rows) - rows} more rows are in --full."
    return [replace(block, rows=block.rows[:rows], headings=headings), more]


def draw_curves(ranking: Ranking, sweeps: list[Sweep], folder: Path) -> None:
    """The figures that `report` would draw for these."""
    from .figures import save_figures

    styles = styles_for(ranking.overall["solver"].tolist())
    save_figures(curves_sections(sweeps), styles, folder, points("column"))
