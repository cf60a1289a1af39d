import numpy as np
import pytest

import cachebench as cb
from cachebench_solvers.learning.reuse.ages import BANDS, EDGES, WIDTHS, band_of
from cachebench_solvers.learning.reuse.gaps import Gaps
from cachebench_solvers.learning.reuse.hazards import shrunk_ratio
from cachebench_solvers.learning.reuse.index import best_yields
from cachebench_solvers.structures.sampler import Sampler
from tests.cases import decisions, needs_shared, play, real_trace, rival_misses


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
    monkeypatch.setattr(f"{Gaps.__module__}.MEMORY_IN_AGES", np.inf)
    rng, gaps, last = np.random.default_rng(0), Gaps(9), {}
    hits, exposure = np.zeros((2, 4, BANDS))

    def expose(c, age):
        exposure[c] += np.clip((age - EDGES[:-1]) / WIDTHS, 0, 1)

    for now in range(301):
        file, c = rng.zipf(1.5) % 9, rng.integers(1, 4)
        if file in last:
            expose(last[file][0], now - last[file][1])
            hits[last[file][0], np.searchsorted(EDGES, now - last[file][1]) - 1] += 1
        last[file] = c, now
        gaps.note(file, c, float(now))
        if now % 20 == 0:
            gaps.tally(float(now), 4)
    for c, opened in last.values():
        expose(c, 300 - opened)
    assert (gaps.hits[:4] == hits).all()
    assert gaps.exposure[:4] == pytest.approx(exposure, abs=1e-3)


def test_evidence_spills_to_both_sides_alike():
    (hits, expected), out = np.random.default_rng(0).uniform(0, 9, (2, BANDS)), np.zeros(BANDS)
    near = 0.6 ** np.abs(np.subtract.outer(np.arange(BANDS), np.arange(BANDS)))
    shrunk_ratio(out, hits.copy(), expected.copy(), 3.0, 0.6)
    assert out == pytest.approx((near @ hits + 3) / (near @ expected + 3))


@pytest.mark.parametrize("seed", range(5))
def test_the_index_is_the_best_yield_of_any_stopping_age(seed):
    rate, index = 0.1 * np.random.default_rng(seed).random(BANDS) ** 6, np.zeros(BANDS)
    best_yields(index, rate, np.zeros((BANDS, 3)))
    for band in range(BANDS):
        hits = -np.expm1(-rate[band:]) * np.exp(rate[band:] - np.cumsum(rate[band:]))
        held = hits / rate[band:] * WIDTHS[band:]
        assert index[band] == pytest.approx((hits.cumsum() / held.cumsum()).max(), rel=1e-2)


def test_samples_follow_the_bytes_and_miss_no_file():
    sizes = np.repeat([1, 8, 64], [400, 100, 25])
    held = Sampler(cb.Setup(cb.Instance(sizes, [[0] * 525], initial=[1] * 525)), 8)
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


@needs_shared
@pytest.mark.parametrize("name", ["cloudphysics-10", "cloudphysics-1", "web12", "web12-sized"])
def test_it_misses_less_than_every_rival_on_real_traces(name):
    assert play(real_trace(name), "reuse")[0].cost < min(rival_misses(name).values())


@needs_shared
def test_where_rent_is_low_it_costs_what_keeping_everything_costs():
    assert play(real_trace("cloud-bill"), "reuse")[0].cost <= 1.02 * 0.23724986894
