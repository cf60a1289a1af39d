"""Each claim of the paper's numerical section, as a test on the figures' data."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from .exact import GAMMA, myopic_cost, optimal_cost
from .known import MEANS, grid, law_in

SAME = 0.03
CLOSE = 0.05
BLOCK, EDGE = 200, 20


class Claim(NamedTuple):
    figure: int
    claim: str
    holds: bool
    measured: str


def _least_step(table: pd.DataFrame, along: str, column: str) -> float:
    others = [name for name in MEANS if name != along]
    return float(table.sort_values(along).groupby(others)[column].diff().min())


def storage_price(table: pd.DataFrame) -> Iterator[Claim]:
    falls = sum(_least_step(table, name, "cost") < -1e-9 for name in MEANS)
    words = f"it falls along {falls} of the 3 axes" if falls else "it never falls"
    yield Claim(1, "Cost rises with ρ̄, λ̄ and p", not falls, words)
    curves = table.pivot(index="storage_price", columns=MEANS[:2], values="cost")
    cheap = curves[curves.index <= 5]
    line = np.outer(cheap.index / 5, cheap.iloc[-1] - cheap.iloc[0]) + cheap.iloc[0].to_numpy()
    bend = float(np.abs(cheap / line - 1).to_numpy().max())
    yield Claim(
        1, "Cost is linear in a small ρ̄", bend < SAME, f"within {bend:.1%} of a line up to ρ̄ = 5"
    )
    shares = curves / np.array([p * fetch / (1 - GAMMA) for p, fetch in curves.columns.to_numpy()])
    last = float(shares.iloc[-1].min())
    yield Claim(
        1,
        "Cost saturates at a large ρ̄",
        last > 0.99,
        f"at ρ̄ = 60 the lowest curve is {last:.1%} of always fetching",
    )
    most, half = ((shares >= level).idxmax().unstack() for level in (0.99, 0.9))
    low, high = most.mean(axis=1)
    words = f"99% is reached at ρ̄ = {low:.1f} for p = 0.3, and {high:.1f} for p = 0.5"
    yield Claim(
        1, "It saturates sooner for a small p", bool((most.iloc[0] < most.iloc[1]).all()), words
    )
    low, high = (most - half).mean(axis=1)
    words = f"90% to 99% takes {low:.1f} of ρ̄ for p = 0.3, and {high:.1f} for p = 0.5"
    yield Claim(1, "It saturates more abruptly for a small p", low < high, words)


def popularity(table: pd.DataFrame) -> Iterator[Claim]:
    curves = table.pivot(
        index="popularity", columns=["storage_price", "fetch_price"], values="cost"
    )
    growth = (curves.iloc[-1] / curves[curves.index == 0.5].iloc[0]).unstack()
    dear, cheap = growth.iloc[-1].min(), growth.iloc[0].max()
    words = "from p = 0.5 to 1 the {} growth is {:.2f} times at ρ̄ = {:g}".format
    yield Claim(
        2,
        "Cost is linear in p at a large ρ̄",
        dear > 2 * (1 - SAME),
        words("smallest", dear, growth.index[-1]),
    )
    yield Claim(
        2,
        "Cost is sublinear in p at a small ρ̄",
        cheap < 2 * (1 - SAME),
        words("largest", cheap, growth.index[0]),
    )


def caching_ratio(table: pd.DataFrame) -> Iterator[Claim]:
    corner = table.query("storage_price <= 10 and fetch_price >= 40")["caching_ratio"].min()
    words = f"the ratio is at least {corner:.2f} for ρ̄ ≤ 10 and λ̄ ≥ 40"
    yield Claim(3, "A small ρ̄ and a large λ̄ cache almost always", corner >= 0.95, words)
    mirrored = table.assign(storage_price=-table["storage_price"])
    wrong = sum(_least_step(mirrored, name, "caching_ratio") < 0 for name in MEANS[1:])
    words = f"it moves the other way along {wrong} of the 2 axes"
    words = words if wrong else "it never moves the other way"
    yield Claim(3, "The ratio falls as ρ̄ rises and as λ̄ falls", not wrong, words)


def myopic(table: pd.DataFrame) -> Iterator[Claim]:
    law = law_in(grid([0.1, 0.3, 0.5, 0.9], [10, 30, 53, 90], np.arange(1, 61)))
    wider = [myopic_cost(law, gamma) / optimal_cost(law, gamma) for gamma in (0.5, 0.9, 0.99)]
    extra = np.concatenate([table["myopic"] / table["value_iteration"], *wider]) - 1
    words = (
        f"of {len(extra):,} settings, myopic is dearer on {(extra > 1e-9).sum():,} (by up to "
        f"{extra.max():.0%}), cheaper on {(extra < -1e-9).sum()}, and equal on the rest"
    )
    yield Claim(4, "Value iteration is never worse than myopic", extra.min() > -1e-9, words)
    words = f"they are equal on {(np.abs(extra) <= 1e-9).sum():,} of those settings"
    yield Claim(4, "It is strictly better for all ρ̄, λ̄, p and γ", extra.min() > 1e-9, words)


def q_learning(table: pd.DataFrame) -> Iterator[Claim]:
    for name in ("as_printed", "consistent"):
        extra = table[name] / table["value_iteration"] - 1
        claim = f"Q-learning ({name.replace('_', ' ')}) meets value iteration after 1,000 slots"
        yield Claim(
            5,
            claim,
            extra.mean() < SAME,
            f"{extra.mean():.1%} above on average, {extra.max():.1%} at most",
        )


def three_blocks(table: pd.DataFrame) -> Iterator[Claim]:
    blocks = {name: table[name].to_numpy().reshape(-1, BLOCK) for name in table}
    early = {name: cost[:, :EDGE].mean(axis=1) for name, cost in blocks.items()}
    late = {name: cost[:, -EDGE:].mean(axis=1) for name, cost in blocks.items()}

    def listed(shares: pd.Series | np.typing.NDArray[np.float64]) -> str:
        return ", ".join(f"{share:+.1%}" for share in shares)

    for name in ("mq_as_printed", "mq_consistent"):
        who = f"MQ-learning ({name[3:].replace('_', ' ')})"
        change = late[name] / early[name] - 1
        words = f"from a block's first 20 slots to its last 20: {listed(change)}"
        yield Claim(6, f"{who} gets cheaper within each block", bool((change < 0).all()), words)
        start = early[name][0] / early["myopic"][0] - 1
        yield Claim(
            6,
            f"Myopic beats {who} at first",
            start > 0,
            f"MQ is {start:+.1%} above myopic in the first 20 slots",
        )
        end = late[name] / late["myopic"] - 1
        yield Claim(
            6,
            f"{who} then beats myopic",
            bool((end < 0).all()),
            f"in each block's last 20 slots: {listed(end)}",
        )
        above = late[name] / late["stationary"] - 1
        words = f"above the stationary policy, in each block's last 20 slots: {listed(above)}"
        yield Claim(
            6, f"{who} is very close to optimal after 200 slots", above.max() < CLOSE, words
        )
