"""Each built-in list against a bill that is worked out here from the published prices."""

import pytest

import cachebench as cb

GIB, MONTH = 2**30, 730 * 3600
FILE, ORIGIN = 3 * GIB, 0.0004 / 1000 + 3 * 0.09


@pytest.mark.parametrize(
    ("cache", "rent", "write_fee", "hit_fee"),
    [
        ("s3-standard", 3 * 0.023, 0.005 / 1000, 0.0004 / 1000),
        ("s3-express", 3 * 0.11, 0.00113 / 1000 + 3 * 0.0032, 0.00003 / 1000 + 3 * 0.0006),
        ("valkey-serverless", 3 * 0.084 * 730, 0.0023 * FILE / 1e9, 0.0023 * FILE / 1e9),
    ],
)
def test_a_file_that_is_read_again_after_a_month(write, cache, rent, write_fee, hit_fee):
    trace = write("two.csv", f"time,id,size\n0,a,{FILE}\n{MONTH},a,{FILE}\n")
    settings = {"prices": f"{cache}+s3-egress", "limits.capacity": None}
    score = cb.play(cb.load(trace, settings=settings), "lru")
    parts = score.fetch_cost, score.storage_cost, score.write_cost, score.hit_cost
    assert parts == pytest.approx((ORIGIN, rent, write_fee, hit_fee), rel=1e-9)


@pytest.mark.parametrize(
    ("name", "a_million"),
    [
        ("gemini-2.5-pro", 1.25 + 2 * 0.125 + 4.5 / 2),
        ("claude-sonnet-4.5-5m", 3.75 + 0.30 + 3.75),
        ("claude-sonnet-4.5-1h", 6 + 0.30 + 0.30),
    ],
)
def test_a_prompt_that_comes_again_after_4_and_30_minutes(write, name, a_million):
    line = '{{"timestamp": {}, "input_length": 1024, "hash_ids": [1, 2], "block_size": 512}}\n'
    trace = write("prompts.jsonl", "".join(line.format(60_000 * minute) for minute in (0, 4, 30)))
    instance = cb.load(trace, settings={"prices": name, "limits.capacity": None})
    assert cb.play(instance, "lru").cost == pytest.approx(a_million * 1024 / 1e6, rel=1e-9)


def test_each_list_says_where_it_is_from_and_what_it_leaves_out():
    lists = [item for item in cb.catalogue() if item["kind"] == "price list"]
    assert len(lists) >= 7
    assert all(item[key] for item in lists for key in ("currency", "source", "date", "leaves_out"))
