"""Charts as PDF of a given width, and as SVG, enlarged for a screen."""

import io
import math
import re
import textwrap
import warnings
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from ..writing import write_whole
from .blocks import Chart, Section
from .text import one_line, shortened
from .widths import POINTS_AN_INCH
from .writers.drawing import Legend, draw_curves, draw_rows
from .writers.styles import Style

# In inches, at the size of the font.
LETTER, LINE, SCREEN = 0.057, 0.125, 5.5
MOST_LINES = 7
LOOK: dict[Any, Any] = {
    "font.size": 7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 6),
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.6,
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "cachebench",
    "pdf.fonttype": 42,
}


def save_figures(
    sections: list[Section], styles: dict[str, Style], folder: Path, width: float
) -> None:
    for block in (block for section in sections for block in section.blocks):
        if isinstance(block, Chart) and block.printed:
            _save(block, styles, folder / "figures", width)


def _save(chart: Chart, styles: dict[str, Style], folder: Path, width: float) -> None:
    with mpl.rc_context(LOOK), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure = _figure(chart, styles, width / POINTS_AN_INCH)
        for kind, stamp in (("pdf", "CreationDate"), ("svg", "Date")):
            buffer = io.BytesIO()
            figure.savefig(buffer, format=kind, metadata={stamp: None})
            content = buffer.getvalue()
            if kind == "svg":
                content = _enlarged(content, max(1, SCREEN / figure.get_figwidth()))
            write_whole(folder / f"{chart.name}.{kind}", content)


def _enlarged(svg: bytes, factor: float) -> bytes:
    return re.sub(rb'"([\d.]+)pt"', lambda m: b'"%.0fpt"' % (float(m[1]) * factor), svg, count=2)


def _figure(chart: Chart, styles: dict[str, Style], inches: float) -> Figure:
    figure, letters = Figure(), int(inches / LETTER)
    axes, title = figure.add_subplot(), chart.title
    if chart.kind in ("intervals", "stacks"):
        labels = [_label(series.solver, letters // 2) for series in chart.series]
        legend = draw_rows(axes, chart, styles, labels)
        row = LINE * (1.7 if any("\n" in label for label in labels) else 1.1)
        height, shown = 0.65 + row * max(2, len(labels)), chart.series
    else:
        shown = chart.series[: None if chart.kind == "points" else MOST_LINES]
        legend = draw_curves(axes, chart, styles, shown, letters)
        height = 1 + 0.33 * min(inches, 5)
        title += f", {len(shown)} of {len(chart.series)} solvers" * (len(shown) < len(chart.series))
    title += f" ({chart.remark})" * any(series.hollow for series in shown)
    lines = textwrap.wrap(one_line(title), int(0.9 * letters))
    figure.suptitle("\n".join(lines), x=0.01, ha="left", fontsize=7.5)
    axes.set(xlabel=one_line(chart.x_label), ylabel=chart.y_label)
    height += LINE * (len(lines) + _add_legend(figure, legend, letters))
    figure.set_size_inches(inches, height)
    # Lay it out here, so that saving does not do so again for each format.
    ConstrainedLayoutEngine().execute(figure)
    return figure


def _label(text: str, letters: int) -> str:
    """The text on one line of so many letters, or on two."""
    text = shortened(one_line(text), 2 * letters, letters // 2)
    if len(text) <= letters:
        return text
    cuts = [m.end() for m in re.finditer("[:, ]", text[:letters]) if len(text) - m.end() <= letters]
    cut = max(cuts, default=letters)
    return f"{text[:cut]}\n{text[cut:]}"


def _add_legend(figure: Figure, legend: Legend, letters: int) -> int:
    """Below the axes, in as many columns as fit. Returns its count of lines."""
    if not legend:
        return 0
    labels = [shortened(one_line(label), letters - 12, 16) for _, label in legend]

    def needed(columns: int) -> int:
        rows = math.ceil(len(labels) / columns)
        return sum(max(map(len, labels[i : i + rows])) + 6 for i in range(0, len(labels), rows))

    even = [n for n in range(1, 7) if n == 1 or needed(n) <= letters]
    columns = min(even, key=lambda n: math.ceil(len(labels) / n))
    figure.legend(
        [handle for handle, _ in legend], labels, loc="outside lower center", ncols=columns,
        frameon=False, fontsize=6.5, labelspacing=0.3, columnspacing=1, handletextpad=0.5,
        borderaxespad=0.1,
    )  # fmt: skip
    return math.ceil(len(labels) / columns)
