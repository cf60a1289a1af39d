"""Fills, times to live and versions, against a plain reading of the rules."""

import math

import numpy as np
import pandas as pd
import pytest

import cachebench as cb
from cachebench.describing.targets import resolve

READ, WRITE, DELETE, FILL = cb.Batch.READ, cb.Batch.WRITE, cb.Batch.DELETE, cb.Batch.FILL
NAN = math.nan


def by_the_rules(rows, writes, versions):
    """(time, operation, id, version, size, ttl, hit) for each request, looking back each time."""
    events = sorted(pd.DataFrame(rows).to_dict("records"), key=lambda event: event["time"])
    for i, event in enumerate(events):
        before = [e for e in events[:i] if e["id"] == event["id"]]
        event["ttl"] = None if math.isnan(event["ttl"]) else event["ttl"]
        if event["operation"] == READ:
            event["ttl"] = event["ttl"] or None
        elif event["operation"] == DELETE:
            event["ttl"], event["size"] = None, 0
        else:
            for read in reversed(before):
                if read["operation"] != READ or read["hit"] or event["time"] - read["time"] > 10:
                    break
                event["operation"] = FILL
                read["size"] = (versions and event["size"]) or read["size"]
                read["ttl"] = read["ttl"] if event["ttl"] is None else event["ttl"]
    requests, held = [], {}
    for i, event in enumerate(events):
        key, operation = event["id"], event["operation"]
        if operation == FILL:
            continue
        so_far = [e for e in events[: i + 1] if e["id"] == key]
        ttl = next((e["ttl"] for e in reversed(so_far) if e["ttl"] is not None), 0)
        if operation == DELETE or (operation == WRITE and writes == "around"):
            requests.append((event["time"], DELETE, key, held.get(key, (0,))[0]))
            continue
        size = next((e["size"] for e in events if e["id"] == key and e["size"]), 0)
        if versions:
            size = next((e["size"] for e in reversed(so_far) if e["size"]), size)
        version, old = held.get(key, (0, size))
        if old != size:
            requests.append((event["time"], DELETE, key, version))
        held[key] = version + (old != size), size
        hit = operation == READ and bool(event["hit"])
        requests.append((event["time"], operation, key, held[key][0], size, ttl, hit))
    return requests


def as_built(instance, start):
    line, ids, requests = instance.timeline, instance.ids.tolist(), []
    for i, file in enumerate(line.file):
        request = (
            start + line.time[i] * 4,
            line.operation[i],
            ids[file],
            ids[:file].count(ids[file]),
        )
        if line.operation[i] != DELETE:
            ttl = 0 if line.ttl is None else np.nan_to_num(line.ttl[i]) * 4
            request += (instance.sizes[file], ttl, line.recorded[i])
        requests.append(request)
    return requests


@pytest.mark.parametrize("seed", range(60))
def test_random_traces_follow_the_rules(from_batches, seed):
    rng, count = np.random.default_rng(seed), 40
    writes, versions = ["through", "around"][seed % 2], seed % 3 > 0
    rows = {
        "time": rng.integers(0, 120, count),
        "id": rng.choice(list("abcde"), count),
        "operation": rng.choice([READ, WRITE, DELETE], count, p=[0.55, 0.35, 0.1]),
        "size": rng.choice([0, 0, 0, 3, 3, 5], count),
        "ttl": rng.choice([NAN, NAN, NAN, 0, 2, 8], count),
        "hit": rng.integers(0, 2, count),
    }
    if not versions:  # Otherwise the first size goes by the file's order, as on any trace.
        rows["time"].sort()
    instance = from_batches(rows, step=7, writes=writes, versions=versions, slot_seconds=4)
    wanted = by_the_rules(rows, writes, versions)
    assert as_built(instance, wanted[0][0]) == wanted
    assert instance.timeline.end == instance.timeline.time[-1]


@pytest.mark.parametrize(("later", "writes"), [(10, 0), (10.001, 1)])
def test_a_fill_comes_within_ten_seconds_of_a_read_of_size_zero(from_batches, later, writes):
    rows = {"time": [1.7e9 + 0.1, 1.7e9 + 0.1 + later], "id": ["a", "a"], "size": [0, 4]}
    rows |= {"operation": [READ, WRITE], "zero_size_is_miss": True}
    facts = from_batches(rows, call=cb.inspect, writes="through")
    assert (facts["writes"], facts["fills"], facts["sizes"]) == (writes, 1 - writes, [4, 4])


def test_a_copy_stored_at_the_first_of_two_misses_expires_too(from_batches):
    rows = {"time": [0, 1, 2, 100, 101], "id": ["a"] * 5, "size": [0, 0, 4, 0, 4]}
    rows |= {"operation": [READ, READ, WRITE, READ, WRITE], "ttl": [NAN, NAN, 5, NAN, 5]}
    instance = from_batches(rows | {"zero_size_is_miss": True}, writes="through", slot_seconds=1)
    assert instance.ages.tolist() == [5, 5, 5]


def test_a_known_fill_shows_that_its_read_missed(from_batches):
    rows = {"time": [0, 60, 61, 62], "id": list("aaab"), "size": [0, 4, 0, 9]}
    rows |= {"operation": [READ, FILL, READ, FILL], "ttl": [NAN, 30, NAN, 0]}
    line = from_batches(rows, writes="through", slot_seconds=1).timeline
    assert line.operation.tolist() == [READ, READ, WRITE]
    assert line.recorded.tolist() == [False, True, False]
    assert line.ttl[:2].tolist() == [30, 30]


def test_without_the_key_writes_and_times_to_live_change_nothing(from_batches):
    rows = {"time": [0, 1, 2, 3], "id": list("aaaa"), "size": [4, 5, 0, 4], "ttl": [1, 1, 1, 1]}
    rows["operation"] = [READ, WRITE, DELETE, READ]
    with pytest.warns(cb.InputWarning, match="left out 2 write.*--writes through"):
        instance = from_batches(rows, per_request=True)
    assert not instance.tracks_copies and instance.timeline.time.tolist() == [0, 3]


def test_a_share_counts_each_id_once_also_after_saving(from_batches):
    rows = {"time": [0, 1, 2, 3], "id": list("abaa"), "size": [10, 30, 500, 10]}
    instance = from_batches(rows, {"limits.capacity": "50%", "initial": "100%"}, versions=True)
    assert instance.sizes.tolist() == [10, 30, 500, 10]
    assert (instance.limits.capacity, instance.initial.tolist()) == (20, [1, 0, 0, 0])
    assert from_batches(rows, {"initial": "100%"}, versions=True).initial.tolist() == [1, 1, 0, 0]
    instance.save("saved.npz")
    assert cb.load("saved.npz", settings={"limits.capacity": "25%"}).limits.capacity == 10


def test_a_key_with_no_size_stays_only_where_copies_are_tracked(from_batches):
    def both(target, settings):
        recipes = resolve(target, settings | {"expiry.max_age": [None, 9]}).recipes
        return [recipe.build(0)[0].sizes.tolist() for recipe in recipes]

    rows = {"time": [0, 1, 2], "id": list("aba"), "size": [0, 4, 0]}
    assert from_batches(rows, call=both, per_request=True) == [[4], [0, 4]]
    facts = from_batches(rows, call=cb.inspect, versions=True)
    assert (facts["files that are never cached"], facts["files larger than the capacity"]) == (1, 0)


@pytest.mark.parametrize(
    ("hit", "recorded", "words"),
    [
        ([0, 1, 1], [False, True, True], ""),
        ([0, -1, 1], [False, False, True], "billed a miss for each"),
        ([-1, -1, 1], None, "cannot be billed"),
        ([-1, -1, -1], None, ""),
    ],
)
def test_reads_that_do_not_say_whether_they_hit(from_batches, recwarn, hit, recorded, words):
    line = from_batches({"id": list("aaa"), "hit": hit}, per_request=True).timeline
    assert (None if line.recorded is None else line.recorded.tolist()) == recorded
    assert [words in str(warning.message) for warning in recwarn] == [True] * bool(words)


def test_labels_are_numbered_by_first_appearance_in_time(from_batches):
    rows = {"time": [5, 0, 6, 7], "id": list("abab"), "label": ["css", "jpg", "", "jpg"]}
    assert from_batches(rows, per_request=True).timeline.label.tolist() == [0, 1, 2, 0]


def test_inspect_shows_the_first_requests(from_batches):
    rows = {"time": [1.7e9, 1.7e9 + 1, 1.7e9 + 2.5], "id": list("aaa"), "size": [0, 4, 0]}
    rows |= {"operation": [READ, WRITE, DELETE], "ttl": [NAN, 30, NAN], "hit": [0, -1, -1]}
    assert from_batches(rows, call=cb.inspect, writes="through")["first requests"] == [
        "line 1: read 'a', at 2023-11-14 22:13:20 UTC, 4 B, ttl 30 s, missed",
        "line 3: delete 'a', at 2023-11-14 22:13:22.500000 UTC",
    ]
