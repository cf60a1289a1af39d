"""Where a file's size comes from, and the units that sizes are written in."""

import pytest

import cachebench as cb
from cachebench.problem.amounts import parse_amount

READ, SIZE_ONLY = cb.Batch.READ, cb.Batch.SIZE_ONLY


def test_a_row_that_only_gives_a_size_is_no_request(from_batches):
    operation = [SIZE_ONLY, SIZE_ONLY, READ, SIZE_ONLY, READ, READ]
    rows = {"id": list("cbaabb"), "size": [1, 9, 0, 7, 0, 0], "operation": operation}
    instance = from_batches(rows, slot_requests=1, first=2)
    assert (instance.ids.tolist(), instance.sizes.tolist()) == (["a", "b"], [7, 9])
    assert instance.slots == 2


@pytest.mark.parametrize("keys", [{}, {"versions": True}])
def test_a_whole_answer_gives_the_size_before_any_range(from_batches, keys):
    rows = {"id": list("abbaba"), "size": [2, 5, 8, 900, 6, 30], "partial": [1, 1, 1, 0, 1, 1]}
    facts = from_batches(rows, call=cb.inspect, per_request=True, **keys)
    assert (facts["files"], facts["sizes"]) == (2, [8, 900])
    assert (
        len(facts["warnings"]) == 1
        and "1 file(s) were only seen in ranges (status 206)" in facts["warnings"][0]
    )


def test_a_size_of_minus_one_is_unknown(from_batches):
    assert from_batches({"id": list("aaa"), "size": [-1, 5, -1]}).sizes.tolist() == [5]
    with pytest.raises(cb.InputError, match="line 2: the size is -2"):
        from_batches({"id": list("aa"), "size": [-1, -2]})


@pytest.mark.parametrize(
    ("text", "amount"),
    [("16m", 2**24), ("1G", 2**30), ("8k", 8192), ("4mb", 4e6), ("3 Mtok", 3e6), ("9 tokens", 9)],
)
def test_amounts(text, amount):
    assert parse_amount(text, 0, "capacity") == amount


def test_only_redis_spelling_of_a_capacity_gets_a_word(from_batches):
    def said(capacity):
        rows = {"id": ["a"], "size": [1]}
        return from_batches(rows, {"limits.capacity": capacity}, call=cb.inspect)["warnings"]

    assert "Redis means MiB" in said("4mb")[0]
    assert said("4MB") == said("4m") == []


def test_a_default_capacity_that_holds_nothing_is_not_blamed_on_the_user(write):
    write("trace.csv", "time,id,size\n0,a,10\n5,a,10\n")
    assert cb.inspect("trace.csv")["warnings"] == []
    assert "no file fits" in cb.inspect("trace.csv", settings={"limits.capacity": 1})["warnings"][0]
