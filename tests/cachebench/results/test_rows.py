import numpy as np
import pytest
from scipy.optimize import linprog

import cachebench as cb
from tests.cases import DATA


class Hoarder(cb.Policy):
    def decide(self, slot):
        return slot.requested | slot.cached


def test_an_overshoot_is_charged_at_the_lps_dual():
    sizes, slots = np.array([2, 3, 4]), 2
    instance = cb.Instance(sizes, np.ones((slots, 3)), 1, [21, 16, 9], mean_capacity=2)
    # Only the first slot's contents matter: each file saves its fetch price, less its storage.
    lp = linprog([-20, -15, -8], [sizes], [2 * slots], bounds=(0, 1))
    row = cb.run(instance, Hoarder, bound="milp", jobs=0).iloc[0]
    assert row["excess_mean_capacity"] == 18 - 4
    assert row["overshoot_charge"] == pytest.approx(-lp.ineqlin.marginals[0] * 14)
    assert row["regret_base"] == pytest.approx(2 * 46 + lp.fun)
    assert row["regret"] == pytest.approx(
        row["cost"] + row["overshoot_charge"] - row["regret_base"]
    )


def test_the_decomposition_charges_at_any_size():
    instance = cb.load("limits/mean-capacity-tight", 1000)
    row = cb.run(instance, Hoarder, bound="lagrangian", jobs=0).iloc[0]
    assert row["cost"] < row["lower_bound"] <= row["cost"] + row["overshoot_charge"]


def test_an_instance_without_a_plan_marks_every_row():
    rows = cb.run(DATA / "cases/backhaul-infeasible.npz", ["lru", "optimum"], jobs=0)
    assert rows["status"].tolist() == ["infeasible"] * 2 and rows["regret"].isna().all()


def test_a_broken_backhaul_has_a_cost_and_no_regret():
    instance = cb.Instance([1, 1], [[1, 0], [1, 1]], 0, 1, backhaul=1)
    row = cb.run(instance, "never", jobs=0).iloc[0]
    assert (row["status"], row["cost"], row["excess_backhaul"]) == ("over_limit", 3, 1)
    assert np.isnan(row["regret"])


def test_a_bound_of_zero_leaves_the_relative_regret_empty():
    row = cb.run(cb.Instance([1], [[1]], 0, 5, initial=[1]), "never", jobs=0).iloc[0]
    assert row["regret"] == 0 and np.isnan(row["relative_regret"])


def claiming(bound):
    class Claim(cb.OfflineSolver):
        def solve(self, instance, deadline):
            return cb.Solution(lower_bound=bound)

    return Claim


def test_a_plugins_bound_is_only_its_claim():
    case = DATA / "cases/capacity.npz"
    modest, false = (cb.run(case, ["lru", claiming(b)], jobs=0) for b in (1000, 1275))
    assert modest["claimed_bound"][1] == 1000 and modest["status"][1] == "ok"
    assert false["status"].tolist() == ["ok", "error"]
    assert modest["lower_bound"][0] == false["lower_bound"][0] == 1274


def test_a_plan_below_the_trusted_bound_is_an_error_and_voids_every_regret():
    rows = cb.run(DATA / "cases/capacity.npz", ["optimum", "never"], bound=claiming(1275), jobs=0)
    assert rows["status"].tolist() == ["error", "ok"]
    assert rows["regret"].isna().all() and (rows["bound_method"] == "failed").all()


def test_solve_marks_a_plugins_bound_as_its_claim():
    assert cb.solve(DATA / "cases/capacity.npz", claiming(1000)).method == "Claim (its own claim)"


@pytest.mark.parametrize("bound", ["optimum", "milp"])
def test_an_overshoot_is_charged_where_no_whole_file_fits_the_budget(bound):
    instance = cb.Instance([10, 10], np.ones((2, 2)), 0, 1, mean_capacity=4.98)
    assert cb.run(instance, Hoarder, bound=bound, jobs=0)["regret_base"][0] == pytest.approx(
        4 - 0.996, rel=1e-5
    )
