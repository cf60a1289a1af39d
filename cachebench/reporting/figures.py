"""Charts as SVG and PDF."""

import io
import warnings
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from ..writing import write_whole
from .blocks import Chart, Series
from .styles import FETCH, STORAGE, Style
from .text import one_line

MOST_LINES = 7
LOOK: dict[Any, Any] = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "cachebench",
    "pdf.fonttype": 42,
}


def save_chart(chart: Chart, styles: dict[str, Style], folder: Path) -> None:
    with mpl.rc_context(LOOK), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        by_row = chart.kind in ("intervals", "shares")
        figure = Figure((4.6, 0.6 + 0.19 * len(chart.series) if by_row else 2.9))
        axes = figure.add_axes((0, 0, 1, 1))
        title = (_rows if by_row else _curves)(axes, chart, styles)
        axes.set(xlabel=chart.x_label, ylabel=chart.y_label)
        axes.set_title(title, loc="left", fontsize=10)
        frame = figure.get_tightbbox().padded(0.12)
        for kind, stamp in (("svg", "Date"), ("pdf", "CreationDate")):
            buffer = io.BytesIO()
            figure.savefig(buffer, format=kind, bbox_inches=frame, metadata={stamp: None})
            write_whole(folder / f"{chart.name}.{kind}", buffer.getvalue())


def _label(solver: str) -> str:
    text = one_line(solver)
    return text if len(text) <= 60 else f"{text[:38]}…{text[-20:]}"


def _fill(series: Series, style: Style) -> str:
    return "white" if series.hollow else style.colour


def _rows(axes: Axes, chart: Chart, styles: dict[str, Style]) -> str:
    places = range(len(chart.series))
    if chart.kind == "shares":
        storage, fetch = zip(*(series.x for series in chart.series), strict=True)
        axes.barh(places, storage, 0.7, color=STORAGE, label="storage")
        axes.barh(places, fetch, 0.7, [max(0, s) for s in storage], color=FETCH, label="fetch")
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    else:
        for place, series in enumerate(chart.series):
            style = styles[series.solver]
            axes.plot(series.x[::2], [place] * 2, color=style.colour, linewidth=1.5)
            axes.plot(
                series.x[1],
                place,
                style.marker[0],
                color=style.colour,
                markersize=4.5,
                markerfacecolor=_fill(series, style),
            )
        axes.set_xlim(left=min(0, *(series.x[0] for series in chart.series)))
    axes.set_yticks(places, [_label(series.solver) for series in chart.series])
    axes.set_ylim(len(places) - 0.4, -0.6)
    axes.grid(visible=chart.kind == "intervals", axis="y")
    return chart.title


def _curves(axes: Axes, chart: Chart, styles: dict[str, Style]) -> str:
    shown = chart.series[:MOST_LINES] if chart.kind == "lines" else chart.series
    handles, labels = [], [_label(series.solver) for series in shown]
    for place, series in enumerate(shown):
        style, alone = styles[series.solver], len(series.x) == 1
        handles += axes.plot(
            series.x,
            series.y,
            color=style.colour,
            linestyle="none" if alone else style.dash[0],
            marker=style.marker[0] if alone else None,
            markerfacecolor=_fill(series, style),
            drawstyle="steps-post" if chart.kind == "steps" else "default",
            linewidth=1.3,
            zorder=3 - place / len(shown),
        )
    if chart.limit is not None:
        handles.append(
            axes.axhline(chart.limit, color="#888888", linewidth=3, alpha=0.5, zorder=1.5)
        )
        labels.append("the limit")
    if chart.log_x:
        axes.set_xscale("log")
        low, high = axes.get_xlim()
        if high < 5 * low:
            axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        elif high < 1000 * low:
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.xaxis.set_minor_locator(NullLocator())
    axes.legend(
        handles,
        labels,
        loc="upper left",
        bbox_to_anchor=(1.01, 1.02),
        frameon=False,
        fontsize=8,
        labelspacing=0.25,
    )
    return chart.title + (f", best {len(shown)} solvers" if len(shown) < len(chart.series) else "")
