import pytest

import cachebench as cb
from tests.cases import decisions
from tests.twins import Twin, tiny_trace

SOLVERS = [
    "arc",
    "s3-fifo",
    "lirs",
    "w-tinylfu",
    "landlord",
    "ttl",
    "ttl:randomised=true",
    "ttl:slots=1.5",
]


@pytest.mark.parametrize("name", [*SOLVERS, "ftpl", "belady", "reuse"])
def test_awkward_traces_get_valid_plans_whatever_the_units(name):
    def plan(instance):
        if name == "belady":
            return cb.solve(instance, name).score.plan.dense()
        return decisions(instance, name)

    for seed in range(20 if name == "reuse" else 60):
        given = tiny_trace(seed, 60, 8, 7, mean_backhaul=None)
        limits = {key: getattr(given.limits, key) for key in ("capacity", "mean_capacity")}
        storage, fetch = (
            cb.PriceTable(given.sizes, p.by_slot * [1e-10, 1e-7], p.by_file * 1e-7, p.by_cell)
            for p in (given.storage_price, given.fetch_price)
        )
        scaled = cb.Instance(
            given.sizes * 1000, given.timeline, storage, fetch, initial=given.initial,
            discount=given.discount, **{k: v and v * 1000 for k, v in limits.items()},
        )  # fmt: skip
        made = plan(given)
        assert cb.evaluate(given, made).status == "ok", seed
        assert cb.evaluate(given, made).cost == pytest.approx(Twin(given).judge(made[None])[0][0])
        if (given.sizes % 1 == 0).all():
            assert (plan(scaled) == made).all(), seed
