"""The data of figures 1 to 4, in which the distribution is known."""

import itertools
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ...bellman import Law
from .exact import caching_odds, law_of, myopic_cost, optimal_cost

MEANS = ["popularity", "fetch_price", "storage_price"]


def grid(
    popularity: Iterable[float], fetch: Iterable[float], storage: Iterable[float]
) -> pd.DataFrame:
    return pd.DataFrame(itertools.product(popularity, fetch, storage), columns=MEANS)


def law_in(table: pd.DataFrame) -> Law:
    return law_of(*(table[name].to_numpy() for name in MEANS))


def cost_against_storage_price() -> pd.DataFrame:
    table = grid([0.3, 0.5], [43, 45, 50, 58], np.arange(0, 60.5, 0.5))
    return table.assign(cost=optimal_cost(law_in(table)))


def cost_against_popularity() -> pd.DataFrame:
    table = grid(np.arange(51) / 50, [43, 58], [4, 12, 24, 100])
    return table.assign(cost=optimal_cost(law_in(table)))


def caching_ratio() -> pd.DataFrame:
    table = grid([0.5], np.arange(1, 61), np.arange(1, 61))
    return table.assign(caching_ratio=caching_odds(law_in(table)))


def against_myopic() -> pd.DataFrame:
    table = grid([0.3, 0.5], [53], np.arange(0, 60.5, 0.5))
    law = law_in(table)
    return pd.concat(
        table.assign(
            gamma=gamma, value_iteration=optimal_cost(law, gamma), myopic=myopic_cost(law, gamma)
        )
        for gamma in (0.7, 0.9)
    )
