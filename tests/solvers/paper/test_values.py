import numpy as np
import pandas as pd
import pytest

import cachebench as cb
from cachebench_solvers.paper.figures.exact import law_of, optimal_cost
from cachebench_solvers.paper.figures.learned import cost_after_learning
from cachebench_solvers.paper.known.values import METHODS, q_factors
from tests.cases import DATA, decisions, play

REFERENCE = list(pd.read_csv(DATA / "value-function.csv").itertuples())


def law_for(row):
    return law_of(row.popularity, row.mean_fetch_price, row.mean_storage_price)


def one_file(row):
    settings = {"requests.files": 1, "requests.slots": 2, "requests.popularity": row.popularity}
    settings |= {
        "storage_price.flat": row.mean_storage_price,
        "fetch_price.flat": row.mean_fetch_price,
    }
    return cb.load("paper/stationary", settings=settings)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("row", REFERENCE)
def test_each_method_gives_the_reference_values(row, method):
    absent, present = METHODS[method](law_for(row), row.gamma)
    assert (absent[0], present[0]) == pytest.approx((row.v0, row.v1), abs=1e-5)
    policy = play(one_file(row), f"value-iteration:gamma={row.gamma},method={method}")[1]
    assert policy.worth[0] == pytest.approx(row.delta, abs=1e-5)


@pytest.mark.parametrize("row", REFERENCE)
def test_a_q_factor_is_the_mean_cost_plus_the_next_value(row):
    factors = q_factors(law_for(row), row.gamma)[..., 0]
    both = row.mean_fetch_price + row.mean_storage_price
    assert factors[0, 0].tolist() == pytest.approx(
        [row.gamma * row.v0, both + row.gamma * row.v1], abs=1e-5
    )


@pytest.mark.parametrize("row", REFERENCE)
def test_finite_horizon_starts_at_the_closed_forms_and_meets_value_iteration(row):
    worth = [
        play(one_file(row), f"finite-horizon:h={h},gamma={row.gamma}")[1].worth[0]
        for h in (0, 1, 500)
    ]
    assert worth == pytest.approx(
        [0, row.gamma * row.popularity * row.mean_fetch_price, row.delta], abs=1e-5
    )


def test_q_learning_comes_within_3_percent_after_1000_slots():
    settings = [
        (p, fetch, storage) for p in (0.3, 0.5) for fetch, storage in ((29, 16), (36, 8), (44, 14))
    ]
    law = law_of(*np.repeat(settings, 50, axis=0).T)
    learned = cost_after_learning(law, {"epsilon": 0.1, "beta": 1, "beta_decay": 0.1}, seed=1)
    assert 1 <= (learned / optimal_cost(law)).mean() <= 1.03


def test_value_learning_follows_the_two_recursions():
    instance = cb.load("paper/stationary", settings={"requests.files": 1, "requests.slots": 200})
    values, state, actions = [0.0, 0.0], 0, []
    for t in range(instance.slots):
        asked = len(instance.requests.at(t))
        storage, fetch = instance.storage_price.at(t)[0], instance.fetch_price.at(t)[0]
        action = int(0.9 * (values[0] - values[1]) >= storage + fetch * (not asked and not state))
        cost = storage * action + fetch * ((asked or action) and not state)
        values[state] += 0.3 * (cost + 0.9 * values[action] - values[state])
        state = action
        actions.append(action)
    assert decisions(instance, "value-learning:beta=0.3")[:, 0].tolist() == actions


def test_myopic_keeps_what_is_at_hand_while_fetching_is_dearer():
    instance = cb.Instance([1, 1], [[1, 0], [0, 0], [0, 0]], [[1], [1], [5]], 5)
    assert decisions(instance, "myopic").tolist() == [[1, 0], [1, 0], [0, 0]]
