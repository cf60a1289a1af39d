"""Prompts stay whole, and their sizes are tokens."""

import pytest

import cachebench as cb

# Three prompts, the last of which comes first in time.
PROMPTS = {
    "time": [5, 5, 5, 5, 5, 5, 0],
    "id": list("abxabca"),
    "depth": [0, 1, 2, 0, 1, 2, 0],
    "size": [16, 16, 3, 16, 16, 16, 16],
    "uncacheable": [0, 0, 1, 0, 0, 0, 0],
    "size_unit": "tok",
}


def test_prompts_are_counted_one_by_one_and_keep_their_order(from_batches):
    instance = from_batches(PROMPTS, step=2)
    line = instance.timeline
    assert "".join(instance.ids[line.file]) == "aabxabc"
    assert line.depth.tolist() == [0, 0, 1, 2, 0, 1, 2] and line.prefixed
    assert instance.ids[instance.max_age == 0].tolist() == ["x"]
    assert not from_batches(PROMPTS, hits="any").timeline.prefixed


@pytest.mark.parametrize("step", [1, 2, 3, 7])
@pytest.mark.parametrize(
    ("cut", "blocks"),
    [({"first": 1}, 3), ({"first": 3}, 3), ({"first": 4}, 6), ({"first": 2, "start": 1}, 3)],
)
def test_a_cut_ends_with_a_whole_prompt(from_batches, step, cut, blocks):
    assert len(from_batches(PROMPTS, step=step, **cut).timeline) == blocks


@pytest.mark.parametrize(
    "keys", [{"sample": 0.5}, {"top": 2}, {"slot_requests": 2}, {"per_request": False}]
)
def test_what_would_part_a_prompt_is_refused(from_batches, keys):
    with pytest.raises(cb.InputError, match=f"holds prompts.*{next(iter(keys))}"):
        from_batches(PROMPTS, **keys)


@pytest.mark.parametrize("key", ["bytes_per_token", "requests.bytes_per_token"])
def test_bytes_convert_to_tokens(from_batches, key):
    settings = {key: 500, "limits.capacity": "1 MB", "storage_price.per_size": "7.2/kB-hour"}
    settings |= {"fetch_price.per_size": "3/Mtok", "hit_price.per_size": "2/ktok"}
    instance = from_batches(PROMPTS, settings, slot_seconds=10)
    assert instance.limits.capacity == 2000
    prices = [getattr(instance, f"{name}_price").at(0, 0) for name in ("storage", "fetch", "hit")]
    assert prices == pytest.approx([16 * 0.5 * 7.2 / 360, 16 * 3e-6, 16 * 2e-3])


@pytest.mark.parametrize(
    ("unit", "settings", "words"),
    [
        ("tok", {"limits.capacity": "16m"}, "count tokens.*bytes_per_token"),
        ("tok", {"fetch_price.per_size": "0.09/GB"}, "count tokens.*bytes_per_token"),
        ("B", {"limits.capacity": "1 Mtok"}, "count bytes.*bytes_per_token"),
        ("B", {"prices": "gemini-2.5-pro"}, "count bytes.*bytes_per_token"),
        ("B", {"requests.hits": "any"}, "holds no prompts"),
    ],
)
def test_bytes_and_tokens_are_never_confused(from_batches, unit, settings, words):
    with pytest.raises(cb.InputError, match=words):
        from_batches({"time": [0], "id": ["a"], "size": [9], "size_unit": unit}, settings)


def test_a_saved_instance_still_counts_tokens(from_batches):
    from_batches(PROMPTS).save("saved.npz")
    assert cb.load("saved.npz", settings={"limits.capacity": "2 ktok"}).limits.capacity == 2000
    with pytest.raises(cb.InputError, match="count tokens"):
        cb.load("saved.npz", settings={"limits.capacity": "2 kB"})
