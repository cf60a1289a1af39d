import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cachebench as cb
from tests.cases import POLICIES, decisions

FILES = st.lists(st.tuples(st.integers(1, 9), st.integers(-2, 2), st.booleans()), min_size=1)


@given(FILES, st.integers(0, 40))
def test_fit_takes_files_by_priority_and_skips_what_does_not_fit(files, capacity):
    sizes, priority, wanted = map(list, zip(*files, strict=True))
    left, kept = capacity, [False] * len(files)
    for f in sorted(range(len(files)), key=lambda f: -priority[f]):
        if wanted[f] and sizes[f] <= left:
            kept[f], left = True, left - sizes[f]
    setup = cb.Setup(cb.Instance(sizes, [wanted], capacity=capacity))
    assert setup.fit(wanted, priority).tolist() == kept


def test_fit_drops_the_prefetches_that_the_backhaul_has_no_room_for():
    setup = cb.Setup(cb.Instance([3, 2, 2], [[1, 0, 0]], backhaul=5))
    slot = cb.Slot(0, np.array([True, False, False]), np.zeros(3, bool), np.ones(3), np.ones(3))
    assert setup.fit([1, 1, 1], [0, 1, 2], slot).tolist() == [True, False, True]


def test_a_slot_is_read_only_and_holds_nothing_of_other_slots():
    class Prying(cb.Policy):
        def decide(self, slot):
            for array in (slot.requested, slot.cached, slot.storage_price, slot.fetch_price):
                assert not array.flags.writeable
                assert array.base.size <= 2 * len(array)
            with pytest.raises(AttributeError, match="needs_distribution"):
                _ = self.setup.distribution
            return slot.cached

    instance = cb.load("quick/capacity")
    assert cb.play(instance, Prying(cb.Setup(instance))).caching_ratio == 0


@pytest.mark.parametrize(
    "name", [n for n in POLICIES if n not in ("value-iteration", "finite-horizon", "lookahead")]
)
def test_the_future_changes_no_earlier_decision(name):
    first, other = (cb.load("quick/capacity", seed) for seed in (0, 1))

    def spliced(get):
        return np.vstack([get(first).dense()[:20], get(other).dense()[20:]])

    changed = cb.Instance(
        first.sizes,
        spliced(lambda i: i.requests),
        spliced(lambda i: i.storage_price),
        spliced(lambda i: i.fetch_price),
        capacity=first.limits.capacity,
    )
    assert (decisions(first, name)[:20] == decisions(changed, name)[:20]).all()
