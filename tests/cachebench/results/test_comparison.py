import pytest

import cachebench as cb

GOOD = "self.setup.fit(slot.requested | slot.cached, -self.setup.sizes)"


def store(out, decision, target="quick/capacity"):
    scope = {}
    exec(
        f"import cachebench as cb\n"
        f"class Mine(cb.Policy):\n def decide(self, slot): return {decision}",
        scope,
    )
    cb.run(target, ["lru", scope["Mine"]], 2, out=out, jobs=0)


@pytest.mark.parametrize(("decision", "change"), [("slot.cached", "worse"), ("1 / 0", "fails")])
def test_a_solver_made_worse_is_named(cli, decision, change):
    store("old", GOOD)
    store("new", decision)
    ended = cli("compare", "old/results.csv", "new")
    assert ended.status == 1
    assert f"{change}: Mine on quick/capacity" in ended.out and "lru" not in ended.out
    assert cli("compare", "new", "old").status == cli("compare", "old", "old").status == 0


def test_a_new_overshoot_is_a_regression_and_a_tolerance_lets_growth_pass():
    store("old", "slot.cached", "quick/mean-capacity")
    store("new", GOOD, "quick/mean-capacity")
    assert cb.compare("old", "new")["change"].tolist() == ["same", "overshoots"]
    assert not cb.compare("new", "old", tolerance=10)["regression"].any()


def test_results_with_nothing_in_common_do_not_pass(cli):
    store("old", GOOD)
    store("new", GOOD, "quick/no-limits")
    assert cli("compare", "old", "new").status == 2


def test_a_solver_that_is_gone_fails_on_request(cli):
    store("old", GOOD)
    cb.run("quick/capacity", "lru", 2, out="new", jobs=0)
    assert [cli("compare", "old", "new", *flag).status for flag in ([], ["--require-all"])] == [
        0,
        1,
    ]


def test_a_change_of_bound_neither_hides_nor_fakes_a_regression():
    loose, tight, worse = (
        cb.run("quick/capacity", solver, 2, bound=bound, jobs=0).assign(solver="mine")
        for solver, bound in (("gdsf", "dp"), ("gdsf", "milp"), ("lru", "milp"))
    )
    assert cb.compare(loose, worse)["change"].item() == "worse"
    assert cb.compare(tight, loose)["change"].item() == "same"
    for old, new, change in (("over_limit", "skipped", "fails"), ("timeout", "error", "same")):
        assert (
            cb.compare(tight.assign(status=old), tight.assign(status=new))["change"].item()
            == change
        )
