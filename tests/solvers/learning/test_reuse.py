import numpy as np
import pytest

import cachebench as cb
from cachebench_solvers.learning.reuse.ages import BANDS, EDGES, WIDTHS, band_of
from cachebench_solvers.learning.reuse.classes import MOST_CLASSES, RequestClasses
from cachebench_solvers.learning.reuse.hazards import shrunk_ratio
from cachebench_solvers.learning.reuse.index import best_yields
from cachebench_solvers.learning.reuse.life_table import LifeTable
from cachebench_solvers.structures.sampler import Sampler
from tests.cases import decisions, needs_shared, play, real_trace, rival_misses
from tests.copies_oracle import READ, WRITE
from tests.solvers.loops import loops_and_scans


def steady(file, a_slot, storage=0, fetch=1, **more):
    files, time = max(file) + 1, np.arange(len(file)) / a_slot
    line = cb.Timeline(file, time, int(time[-1]) + 1, files)
    return cb.Instance(np.ones(files), line, storage, fetch, **more)


def test_each_age_lies_in_its_band():
    for age in [*EDGES[:-2], *2 ** np.random.default_rng(0).uniform(-5, 25, 200)]:
        band, share = band_of(age)
        assert 0 <= share < 1 and EDGES[band] + share * WIDTHS[band] == pytest.approx(age)
    assert band_of(1e30)[0] == BANDS - 2


def test_the_life_table_counts_open_gaps_once(monkeypatch):
    monkeypatch.setattr(f"{LifeTable.__module__}.MEMORY_IN_AGES", np.inf)
    rng, gaps, last = np.random.default_rng(0), LifeTable(9), {}
    hits, exposure = np.zeros((2, 4, BANDS))

    def expose(c, age):
        exposure[c] += np.clip((age - EDGES[:-1]) / WIDTHS, 0, 1)

    for now in range(301):
        file, c = rng.zipf(1.5) % 9, rng.integers(1, 4)
        if file in last:
            expose(last[file][0], now - last[file][1])
            hits[last[file][0], np.searchsorted(EDGES, now - last[file][1]) - 1] += 1
        last[file] = c, now
        gaps.note(file, c, float(now), False)
        if now % 20 == 0:
            gaps.tally(float(now), 4, 1.0)
    for c, opened in last.values():
        expose(c, 300 - opened)
    assert (gaps.endings[0, :4] == hits).all()
    assert gaps.exposure[:4] == pytest.approx(exposure, abs=1e-3)


def test_evidence_spills_to_both_sides_alike():
    (hits, expected), out = np.random.default_rng(0).uniform(0, 9, (2, BANDS)), np.zeros(BANDS)
    near = 0.6 ** np.abs(np.subtract.outer(np.arange(BANDS), np.arange(BANDS)))
    shrunk_ratio(out, hits.copy(), expected.copy(), 3.0, 0.6)
    assert out == pytest.approx((near @ hits + 3) / (near @ expected + 3))


@pytest.mark.parametrize("seed", range(5))
def test_the_index_is_the_best_yield_of_any_stopping_age(seed):
    rate, index = 0.1 * np.random.default_rng(seed).random(BANDS) ** 6, np.zeros(BANDS)
    best_yields(index, rate, np.zeros(BANDS), np.zeros((BANDS, 3)))
    for band in range(BANDS):
        hits = -np.expm1(-rate[band:]) * np.exp(rate[band:] - np.cumsum(rate[band:]))
        held = hits / rate[band:] * WIDTHS[band:]
        assert index[band] == pytest.approx((hits.cumsum() / held.cumsum()).max(), rel=1e-2)


def test_samples_follow_the_bytes_and_miss_no_file():
    sizes = np.repeat([1, 8, 64], [400, 100, 25])
    held = Sampler(cb.Setup(cb.Instance(sizes, [[0] * 525], initial=[1] * 525, capacity=4096)), 8)
    held.remove(3)
    counts = np.bincount(np.concatenate([held.drawn[: held.draw(8)].copy() for _ in range(700)]))
    assert counts[3] == 0 and np.delete(counts / sizes, 3) == pytest.approx(2, abs=1)


def test_it_holds_a_part_of_a_loop_that_defeats_lru():
    instance = steady(np.arange(30_000) % 150, 100, capacity=100)
    assert play(instance, "lru")[0].cost == 30_000
    assert play(instance, "reuse")[0].cost < 1.1 * 10_000


@pytest.mark.parametrize(("period", "best"), [(6, 6), (16, 10)])
@pytest.mark.parametrize("per_request", [True, False])
def test_it_learns_whether_a_gap_is_worth_its_rent(period, best, per_request):
    timed = steady(np.arange(20_000) % (10 * period), 10, 1, 10)
    instance = timed if per_request else cb.Instance(timed.sizes, timed.requests, 1, 10)
    assert play(instance, "reuse")[0].cost < 1.05 * best * 20_000


def test_files_that_were_stored_for_nothing_go_when_the_rent_rises():
    rent = np.where(np.arange(40) < 10, -1.0, 1.0)[:, None]
    instance = steady(np.arange(4000), 100, cb.Price(per_size=rent))
    held = decisions(instance, "reuse")[instance.timeline.closing].sum(axis=1)
    assert held[9] == 1000 and held[20:].max() < 20


def test_it_keeps_up_with_the_rivals_on_loops_and_scans():
    rivals = ("lirs", "w-tinylfu", "s3-fifo")
    traces = [loops_and_scans(seed) for seed in range(8)]
    costs = np.array([[play(each, name)[0].cost for name in ("reuse", *rivals)] for each in traces])
    assert costs[:, 0].mean() < 1.03 * costs[:, 1:].mean(axis=0).min()


def web(requests=6000, slot_seconds=60, **more):
    """The start of one trace, with unequal sizes, a rent and a capacity. Late files are tiny."""
    rng = np.random.default_rng(0)
    ids, seconds = rng.zipf(1.1, 6000) % 900, np.cumsum(rng.exponential(1, 6000))
    _, first, file = np.unique(ids, return_index=True, return_inverse=True)
    file = np.argsort(np.argsort(first))[file][:requests]
    sizes = np.where(np.sort(first) < 4000, rng.integers(10, 999, len(first)), 3)[: file.max() + 1]
    time = seconds[:requests] / slot_seconds
    line = cb.Timeline(file, time, int(time[-1]) + 1, len(sizes), end=time[-1])
    rent = cb.Price(per_size=1e-5 * slot_seconds)
    return cb.Instance(sizes, line, rent, 1, capacity=20_000, **more)


@pytest.mark.parametrize("more", [{}, {"write_price": 0.2, "max_age": 9}])
def test_its_decisions_do_not_depend_on_the_rest_of_the_trace(more):
    short, whole = web(3500, **more), web(**more)
    early, late = (decisions(each, "reuse")[short.timeline.step] for each in (short, whole))
    assert early.any() and (early == late[:, : short.files]).all()


def test_its_bill_does_not_depend_on_the_length_of_a_slot():
    costs = [play(web(slot_seconds=seconds), "reuse")[0].cost for seconds in (1, 60, 86_400)]
    assert costs == pytest.approx([costs[0]] * 3, rel=1e-6)


def pairs(second, labelled=True, **more):
    """Each file is read. One in three has a `second` operation soon after, and a label says so."""
    file = np.arange(9000)
    again = file[file % 3 == 0]
    order = np.argsort(np.append(file, again + 5.5))
    operation = np.append(0 * file, np.full(len(again), second))[order]
    label = np.append(labelled * (file % 3 == 0), 0 * again)[order]
    line = cb.Timeline(
        np.append(file, again)[order], np.arange(12_000) / 100, 120, 9000, operation=operation,
        label=label,
    )  # fmt: skip
    return cb.Instance(np.ones(9000), line, 0, 1, **more)


@pytest.mark.parametrize(
    ("instance", "best"),
    [
        (lambda: pairs(READ, write_price=0.6), 9000 + 0.6 * 3000),
        (lambda: pairs(READ, write_price=0.6, max_age=1), 9000 + 0.6 * 3000),
        (lambda: pairs(READ, write_price=0.6, max_idle=0.01), 12_000),
        (lambda: pairs(READ, write_price=0.6, hit_price=0.9, max_age=0.1), 12_000),
        (lambda: pairs(READ, False, write_price=0.8), 12_000),
        (lambda: pairs(READ, False, write_price=0.05), 9000 * 1.05),
        (lambda: pairs(READ, write_price=1.5), 12_000),
        (lambda: pairs(WRITE, write_price=0.6), 9000),
    ],
    ids=["label", "age", "idle", "dear hits", "dear writes", "cheap", "one hit only", "written"],
)
def test_it_stores_a_copy_only_where_that_earns_back_the_write(instance, best):
    assert play(instance(), "reuse")[0].cost == pytest.approx(best, rel=0.03)


def test_it_never_holds_a_block_without_the_one_before_it():
    rng, file, depth = np.random.default_rng(0), [], []
    for conversation in rng.zipf(1.3, 700) % 30:
        blocks = np.arange(rng.integers(2, 11))
        file, depth = [*file, *(10 * conversation + blocks)], [*depth, *blocks]
    line = cb.Timeline(file, np.zeros(len(file)), 1, 300, depth=depth)
    held = decisions(cb.Instance(np.ones(300), line, 0, 1, capacity=40), "reuse")
    held = held.reshape(-1, 30, 10)
    assert held[-1].sum() > 30 and not (held[:, :, 1:] & ~held[:, :, :-1]).any()


def test_requests_share_classes_once_those_are_used_up():
    rng, classes = np.random.default_rng(0), RequestClasses(3000)
    for number, file in enumerate((3000 ** rng.random(30_000)).astype(int).tolist(), 1):
        request = cb.Request(file, 1.0, False, 0.0, 0.0, 1.0, number % 2 == 0, label=number % 17)
        found = classes.classify(request, number, 20)
        assert (classes.levels[found, :3] == classes.current[:3]).all()
    assert MOST_CLASSES - 32 < classes.count <= MOST_CLASSES


@needs_shared
@pytest.mark.parametrize("name", ["cloudphysics-10", "cloudphysics-1", "web12", "web12-sized"])
def test_it_misses_less_than_every_rival_on_real_traces(name):
    assert play(real_trace(name), "reuse")[0].cost < min(rival_misses(name).values())


@needs_shared
def test_where_rent_is_low_it_costs_what_keeping_everything_costs():
    assert play(real_trace("cloud-bill"), "reuse")[0].cost <= 1.02 * 0.23724986894
