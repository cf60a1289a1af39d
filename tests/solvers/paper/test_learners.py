import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cachebench as cb
from cachebench_solvers.choosing import clearing_price_near
from cachebench_solvers.paper.learners.consistent import gains_now
from cachebench_solvers.paper.learners.mq_learning import MQLearning
from cachebench_solvers.paper.learners.schedules import PRINTED, TUNED
from tests.cases import VARIANTS, decisions, play
from tests.plain_mq import clearing, plain_mq


def blocks(seed=1000, **settings):
    shape = {
        "requests.files": 60,
        "requests.slots": 900,
        "requests.blocks": 1,
        "limits.capacity": None,
    }
    prices = {"storage_price.flat": 2, "fetch_price.flat": 44}
    return cb.load(
        "paper/blocks",
        seed,
        settings=shape | prices | {k.replace("__", "."): v for k, v in settings.items()},
    )


@pytest.mark.parametrize("as_printed", [False, True])
@pytest.mark.parametrize("rule", ["c4", "c5"])
def test_the_compiled_learner_equals_plain_numpy_in_every_slot(rule, as_printed):
    instance = blocks(limits__capacity="30%", requests__slots=300)
    score, _ = play(instance, f"mq-learning:pricing={rule},as_printed={as_printed}")
    plain = plain_mq(
        instance, cb.Setup(instance).rng, rule, as_printed, PRINTED if as_printed else TUNED
    )
    np.testing.assert_allclose(score.storage_by_slot + score.fetch_by_slot, plain, rtol=1e-12)


def test_printed_q_learning_is_algorithm_2():
    instance = cb.load("paper/stationary", settings={"requests.files": 1, "requests.slots": 300})
    q, rng, s, last, actions = np.zeros((2, 2, 2)), cb.Setup(instance).rng, 0, None, []
    for t in range(instance.slots):
        r, storage, fetch = (
            len(instance.requests.at(t)),
            instance.storage_price.at(t)[0],
            instance.fetch_price.at(t)[0],
        )
        cost = np.array([fetch * (r and not s), storage + fetch * (not s)])
        if last:
            greedy = int(np.diff(cost + 0.9 * q[r, s])[0] <= 0)
            q[last[0]] += 0.3 * (last[1] + 0.9 * q[r, s, greedy] - q[last[0]])
        draw = rng.random()
        a = int(draw < 0.005 if draw < 0.01 else np.diff(cost + 0.9 * q[r, s])[0] <= 0)
        last, s = ((r, s, a), cost[a]), a
        actions.append(a)
    assert decisions(instance, "q-learning:as_printed=true")[:, 0].tolist() == actions


@given(
    st.lists(st.tuples(st.integers(-2, 9), st.integers(1, 5)), min_size=1),
    st.integers(0, 30),
    st.integers(-1, 9),
)
def test_the_clearing_price_equals_that_of_a_sort(files, room, guess):
    density, sizes = np.array(files, dtype=float).T.copy()
    assert clearing_price_near(density, sizes, float(room), float(guess)) == clearing(
        density, sizes, room
    )


def test_c4_makes_the_greedy_choice_fit_every_slot_with_the_least_multiplier():
    instance, binding = blocks(limits__capacity="20%"), []

    class Watched(MQLearning):
        def decide(self, slot):
            keep = super().decide(slot)
            density, penalty = gains_now(self.steps.files), self.pricing.clearing
            assert (
                keep == ((density >= 0) & (density > penalty))
            ).all()  # The projection did nothing.
            binding.append(penalty > 0)
            assert (
                penalty <= 0 or instance.sizes[density >= penalty].sum() > instance.limits.capacity
            )
            return keep

    assert cb.play(instance, Watched(cb.Setup(instance), pricing="c4", epsilon=0)).feasible
    assert np.mean(binding) > 0.9


@pytest.mark.parametrize(
    ("solver", "limit", "settings"),
    [
        ("mq-learning", "mean_capacity", {"limits__mean_capacity": "25%"}),
        ("mq-learning:as_printed=true", "mean_capacity", {"limits__mean_capacity": "25%"}),
        ("value-iteration", "mean_capacity", {"limits__mean_capacity": "25%"}),
        (
            "mq-learning",
            "mean_backhaul",
            {"limits__mean_backhaul": "6%", "storage_price__flat": 14},
        ),
    ],
)
def test_c5_and_c7_bring_long_run_use_to_the_budget(solver, limit, settings):
    instance = blocks(requests__slots=3000, **settings)
    priced, free = (
        play(instance, solver)[0],
        play(instance, solver + ",:"[":" not in solver] + "pricing=none")[0],
    )
    assert priced.use[limit] / priced.budget[limit] == pytest.approx(1, abs=0.03)
    assert free.use[limit] > 1.5 * free.budget[limit]


def test_c6_holds_occupancy_down_and_its_multiplier_tracks_it():
    instance = blocks(storage_price__flat=6)
    (priced, policy), (free, _) = (
        play(instance, f"mq-learning:pricing={p}") for p in ("c6", "none")
    )
    assert priced.occupancy.mean() < 0.9 * free.occupancy.mean()
    assert policy.pricing.surcharges.admitted > 0


def test_the_limits_choose_the_rules():
    chosen = {
        name: sorted(play(cb.load(f"quick/{name}"), "mq-learning")[1].pricing.rules)
        for name in ("no-limits", "capacity", "mean-capacity", "stability", "backhaul")
    }
    assert list(chosen.values()) == [[], ["c4"], ["c5"], ["c6"], ["c7"]]


@pytest.mark.parametrize("solver", VARIANTS)
@pytest.mark.parametrize("name", ["capacity", "mean-capacity", "stability", "backhaul"])
def test_rescaling_sizes_or_prices_changes_no_decision(name, solver):
    base = cb.load(f"quick/{name}", 1000)

    def scaled(size, price):
        limits = {
            k: v if v is None or k == "stability" else v * size
            for k, v in vars(base.limits).items()
        }
        prices = (price * table.dense() for table in (base.storage_price, base.fetch_price))
        return cb.Instance(
            base.sizes * size,
            base.requests,
            *prices,
            discount=base.discount,
            initial=base.initial,
            **limits,
        )

    plain = decisions(scaled(1, 1), solver)
    assert (decisions(scaled(1e6, 1), solver) == plain).all()
    assert (decisions(scaled(1, 1e-7), solver) == plain).all()
