"""The six figures, at the width of a journal's column. The colours are Okabe and Ito's."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7")
LOOK: dict[Any, Any] = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "legend.labelspacing": 0.25,
    "lines.linewidth": 1.2,
    "lines.markersize": 3,
    "axes.linewidth": 0.6,
    "axes.xmargin": 0,
    "pdf.fonttype": 42,
    "figure.constrained_layout.use": True,
}
COLUMN, PAGE = (3.5, 2.7), (7.0, 2.9)
STORAGE, FETCH, COST = (
    r"mean storage price $\bar\rho$",
    r"\bar\lambda",
    r"discounted cost $\bar V_0$",
)


def _key(label: str, colour: str = "black", style: Any = "-", **more: Any) -> Line2D:
    return Line2D([], [], color=colour, linestyle=style, label=label, **more)


def _family(
    table: pd.DataFrame, x: str, by_colour: tuple[str, str], by_dash: tuple[str, str], x_label: str
) -> tuple[Figure, Axes, list[Line2D]]:
    figure = Figure(COLUMN)
    axes = figure.subplots()
    colours = dict(zip(table[by_colour[0]].unique(), COLOURS, strict=False))
    dashes = dict(zip(table[by_dash[0]].unique(), ("--", "-"), strict=True))
    for (first, second), rows in table.groupby([by_colour[0], by_dash[0]]):
        axes.plot(rows[x], rows["cost"], dashes[second], color=colours[first])
    keys = [_key(f"${by_colour[1]} = {value:g}$", colour) for value, colour in colours.items()]
    keys += [_key(f"${by_dash[1]} = {value:g}$", style=style) for value, style in dashes.items()]
    axes.set(xlabel=x_label, ylabel=COST, ylim=(0, None))
    return figure, axes, keys


def storage_price(table: pd.DataFrame) -> Figure:
    figure, axes, keys = _family(
        table, "storage_price", ("fetch_price", FETCH), ("popularity", "p"), STORAGE
    )
    axes.legend(handles=keys, loc="lower right", ncols=2)
    return figure


def popularity(table: pd.DataFrame) -> Figure:
    families = ("storage_price", r"\bar\rho"), ("fetch_price", FETCH)
    figure, axes, keys = _family(table, "popularity", *families, "popularity $p$")
    axes.legend(handles=keys, loc="upper left")
    return figure


def caching_ratio(table: pd.DataFrame) -> Figure:
    figure = Figure(COLUMN)
    axes = figure.subplots()
    ratio = table.pivot(index="fetch_price", columns="storage_price", values="caching_ratio")
    levels = BoundaryNorm(np.linspace(-0.1, 1.1, 7), 6)
    colours = colormaps["cividis"].resampled(6)
    mesh = axes.pcolormesh(
        ratio.columns, ratio.index, ratio, norm=levels, cmap=colours, rasterized=True
    )
    bar = figure.colorbar(mesh, ticks=np.linspace(0, 1, 6), label="caching ratio")
    bar.minorticks_off()
    axes.set(xlabel=STORAGE, ylabel=f"mean fetch price ${FETCH}$")
    return figure


def myopic(table: pd.DataFrame) -> Figure:
    figure = Figure(COLUMN)
    axes, keys = figure.subplots(), []
    for colour, ((gamma, p), rows) in zip(
        COLOURS, table.groupby(["gamma", "popularity"]), strict=True
    ):
        axes.plot(rows["storage_price"], rows["value_iteration"], color=colour)
        axes.plot(rows["storage_price"], rows["myopic"], "--", color=colour)
        keys.append(_key(rf"$\gamma = {gamma},\ p = {p}$", colour))
    keys += [_key("value iteration"), _key("myopic", style="--")]
    axes.legend(handles=keys, loc="upper left", ncols=2, columnspacing=1)
    axes.set(xlabel=STORAGE, ylabel=COST, ylim=(0, 1.3 * table["myopic"].max()))
    return figure


def q_learning(table: pd.DataFrame) -> Figure:
    figure = Figure(PAGE)
    titles = {"as_printed": "Algorithm 2 as printed", "consistent": "Consistent rule"}
    colours = dict(zip(table["fetch_price"].unique(), COLOURS, strict=False))
    markers = dict(zip(table["popularity"].unique(), "os", strict=True))
    for axes, (name, title) in zip(figure.subplots(1, 2, sharey=True), titles.items(), strict=True):
        for (fetch, p), rows in table.groupby(["fetch_price", "popularity"]):
            axes.plot(
                rows["storage_price"], rows["value_iteration"], color=colours[fetch], linewidth=0.9
            )
            look = {"color": colours[fetch], "marker": markers[p], "markerfacecolor": "white"}
            axes.plot(rows["storage_price"], rows[name], "--", linewidth=0.9, **look)
        axes.set(title=title, xlabel=STORAGE)
    figure.axes[0].set(ylabel=COST, ylim=(0, None))
    keys = [_key(f"${FETCH} = {value:g}$", colour) for value, colour in colours.items()]
    keys.append(_key("value iteration"))
    keys += [
        _key(f"Q-learning, $p = {p}$", style="--", marker=marker, markerfacecolor="white")
        for p, marker in markers.items()
    ]
    axes.legend(handles=keys, loc="lower right", ncols=2, columnspacing=1)
    return figure


def three_blocks(table: pd.DataFrame) -> Figure:
    figure = Figure((PAGE[0], 3.5))
    axes, below = figure.subplots(2, sharex=True, height_ratios=[4, 1])
    for name, label, colour, style in (
        ("mq_as_printed", "MQ-learning as printed", COLOURS[1], "-"),
        ("mq_consistent", "MQ-learning, consistent", COLOURS[0], "-"),
        ("myopic", "myopic", COLOURS[2], "--"),
        ("stationary", "stationary policy", "black", "-."),
    ):
        axes.plot(table["slot"], table[name], style, color=colour, label=label, linewidth=1)
    axes.legend(ncols=2, loc="upper right")
    axes.set(ylabel=r"mean cost a slot $\bar c_t$", xlim=(-5, len(table)))
    below.plot(table["slot"], table["sample_popularity"], "k", drawstyle="steps-post", linewidth=1)
    below.set(xlabel="slot $t$", ylabel="one file's $p$", ylim=(-0.03, 0.53), yticks=[0, 0.25, 0.5])
    return figure
