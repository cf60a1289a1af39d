"""Prompt traces as a user meets them: detected, joined, billed and shown to a policy."""

import inspect
import json
import random

import pytest

import cachebench as cb
from tests.cases import play
from tests.damage import COPIES, outcomes

FIELDS = list(inspect.signature(cb.Request).parameters)
KEYS = {"requests.slot_seconds": 60, "fetch_price.per_size": 1, "limits.capacity": 40}


def conversation(chance, start, stop, earlier=()):
    """Prompts of (time, tokens, ids), each of which branches off an earlier one."""
    prompts = list(earlier)
    for time in sorted(chance.sample(range(start, stop), 12)):
        base = chance.choice(prompts)[2] if prompts else []
        ids = base[: chance.randint(0, len(base))] + chance.choices(
            range(9), k=chance.randint(1, 3)
        )
        prompts.append((time, 4 * len(ids) + chance.randrange(4), ids))
    return prompts


def as_lines(prompts):
    rows = [
        {"timestamp": 1000 * time, "input_length": tokens, "hash_ids": ids, "label": ids[-1]}
        for time, tokens, ids in prompts
    ]
    return "".join(json.dumps(row) + "\n" for row in rows)


def as_session(prompts, **more):
    rows = [{"t": t, "in": tokens, "hash_ids": ids, "stop": ids[-1]} for t, tokens, ids in prompts]
    return json.dumps({"block_size": 4, "requests": rows} | more)


class Notetaker(cb.RequestPolicy):
    def __init__(self, setup=None):
        self.shown = []

    def on_request(self, request, cache):
        self.shown.append({name: getattr(request, name) for name in FIELDS})
        if not request.hit and request.size <= cache.free:
            cache.admit()


@pytest.mark.parametrize("regroup", [None, 8])
@pytest.mark.parametrize(("layout", "files"), [(as_lines, 1), (as_session, 3)])
def test_what_a_policy_is_shown_does_not_depend_on_the_prompts_that_follow(
    layout, files, regroup, write
):
    pasts = [conversation(random.Random(nth), 0, 100) for nth in range(files)]
    keys = KEYS | {"requests.regroup": regroup, "requests.block_size": 4}

    def shown(future):
        for nth, past in enumerate(pasts):
            prompts = conversation(random.Random(future), 100, 200, past) if future else past
            write(f"trace/{nth}.json", layout(prompts))
        cb.play(cb.load("trace/*.json", settings=keys), policy := Notetaker())
        return policy.shown

    alone, one, other = shown(None), shown(11), shown(12)
    assert one[: len(alone)] == other[: len(alone)] == alone and one != other
    assert all(any(request[field] for request in alone) for field in ("hit", "depth", "label"))


def test_a_policy_sees_each_blocks_place_and_what_follows_it(write):
    write("one.json", as_session([(0, 11, [5, 6]), (1, 4, [5])]))
    cb.play(cb.load("one.json", settings=KEYS), policy := Notetaker())
    fields = "size", "depth", "rest", "label", "hit"
    assert [tuple(request[field] for field in fields) for request in policy.shown] == [
        (4, 0, 7, 0, False),
        (4, 1, 3, 0, False),
        (3, 2, 0, 0, False),
        (4, 0, 0, 1, True),
    ]
    assert [request["max_age"] == 0 for request in policy.shown] == [False, False, True, False]


def test_times_may_be_dates_or_absent(write):
    rows = [{"input_length": 4, "block_size": 4, "hash_ids": [n]} for n in (1, 2, 1)]
    write("bare.jsonl", "\n".join(map(json.dumps, rows)))
    assert cb.load("bare.jsonl").timeline.file.tolist() == [0, 1, 0]
    dated = [row | {"timestamp": f"2026-01-01T00:0{n}:00Z"} for n, row in enumerate(rows)]
    write("dated.jsonl", "\n".join(map(json.dumps, dated)))
    assert cb.load("dated.jsonl", settings=KEYS).timeline.time.tolist() == [0, 1, 2]


def test_a_session_on_one_long_line_is_detected(write):
    write("long.json", as_session([(0, 4, [1]), (1, 4, [1])], notes="x" * 9_000_000))
    assert len(cb.load("long.json").timeline) == 2


def test_prompts_are_still_a_table_where_columns_name_an_id(write):
    write("mine.jsonl", as_lines([(0, 4, [1]), (1, 9, [1, 2]), (2, 4, [1])]))
    table = {"requests.per_request": True, "requests.columns.id": "input_length"}
    assert len(cb.load("mine.jsonl", settings=table).timeline) == 3
    with pytest.raises(cb.InputError, match=r"mine.jsonl, line 1: .*prompts"):
        cb.load("mine.jsonl", settings=table | {"requests.columns.id": "hash_ids"})


def test_a_users_own_prompts_are_billed_at_list_prices():
    start = list(range(1000))
    prompts = [[*start, 1], [*start, 2], [*start, 3]]
    cb.write_prompts("mine.jsonl", prompts, [1e7, 1e7 + 300, 1e7 + 600.001], block_size=100)
    instance = cb.load("mine.jsonl", settings={"prices": "claude-sonnet-4.5-5m"})
    # The second prompt comes just in time to hit, and the third a millisecond too late.
    assert play(instance, "lru")[0].cost == pytest.approx((2003 * 3.75 + 1000 * 0.3) / 1e6)


@pytest.mark.parametrize("layout", [as_lines, as_session])
def test_a_damaged_trace_is_read_or_clearly_refused(layout):
    data = layout(conversation(random.Random(0), 0, 100)).encode()

    def attempt(chance):
        keys = {"requests.format": chance.choice(["prompts", None])}
        cb.load("hurt.json", settings=keys | {"requests.regroup": chance.choice([8, None])})

    assert outcomes(data, attempt, "hurt.json") > 5


@pytest.mark.parametrize("layout", [as_lines, as_session])
def test_any_value_in_any_field_is_read_or_clearly_refused(layout, write):
    odd = ["null", "true", "-1", "0.5", "1e400", "NaN", "9" * 30, '""', '"\\ud800"', "[[]]", "{}"]
    text = layout([(0, 9, [1, 2]), (7, 13, [1, 2, 3])])
    fields = ["timestamp", "input_length", "t", "in", "hash_ids", "label", "stop", "model", "type"]
    chance, refused = random.Random(0), 0
    for field in [*fields, "block_size", "time_unit", "requests"]:
        for value in chance.sample(odd, min(len(odd), COPIES // 10)):
            # A repeated key replaces the first, in one object or in all.
            write("odd.json", text.replace("}", f', "{field}": {value}}}', chance.choice([1, -1])))
            try:
                cb.load("odd.json", settings={"requests.format": "prompts"})
            except cb.InputError as error:
                assert "odd.json" in str(error)
                refused += 1
    assert refused > 5
