import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest

import cachebench as cb
from cachebench.describing.own_prompts import write_prompts


def written(*arguments, **options):
    text = write_prompts("mine.jsonl", *arguments, **options).read_text()
    rows = [json.loads(line) for line in text.splitlines()]
    return {field: [row[field] for row in rows] for field in rows[0]}


def test_prompts_share_the_blocks_of_their_common_start_and_no_others():
    prompts = [[7, 8, 9, 9, 5], np.array([7, 8, 9, 9, 5, 6]), (1, 8, 9, 9), [], [7, 8, 9, 9, 5]]
    found = written(iter(prompts), range(5), block_size=2)
    assert found["hash_ids"] == [[0, 1, 2], [0, 1, 3], [4, 5], [], [0, 1, 2]]
    assert found["input_length"] == [5, 6, 4, 0, 5]


def test_texts_are_tokenized_or_else_estimated_with_a_warning():
    texts = ["a b c d e", "a b c d f é"]
    found = written(texts, [0, 1], block_size=2, tokenize=lambda text: [*map(ord, text.split())])
    assert (found["input_length"], found["hash_ids"]) == ([5, 6], [[0, 1, 2], [0, 1, 3]])
    with pytest.warns(cb.InputWarning, match="4 bytes"):
        found = written(texts, [0, 1], block_size=2)
    assert (found["input_length"], found["hash_ids"]) == ([3, 3], [[0, 1], [0, 2]])


def test_the_file_does_not_depend_on_what_the_texts_say():
    def trace(word):
        return written([word * 99, word * 50], [0, 1], labels=[word, "x"], models=[word] * 2)

    assert trace("secret") == trace("public")
    assert (trace("secret")["label"], trace("secret")["model"]) == ([0, 1], [0, 0])


def test_each_kind_of_time_becomes_milliseconds():
    naive = dt.datetime(2026, 1, 1, 0, 0, 1)
    times = [naive, pd.Timestamp(naive), np.datetime64(naive, "ns"), "2026-01-01T01:00:01+01:00"]
    assert written([[1]] * 6, [*times, 2, 0.0005])["timestamp"] == [1767225601000] * 4 + [2000, 0.5]


@pytest.mark.parametrize(
    ("prompts", "times", "said"),
    [
        ([[1], [2]], [0], "times has only 1 value"),
        ("one text", [0], "prompts is one str"),
        ([[1], [{"role": "user"}]], [0, 1], r"prompts\[1\] gives neither"),
        ([[[1], [2, 3]]], [0], r"prompts\[0\] gives neither"),
        ([[1]], [float("nan")], r"times\[0\] is nan"),
        ([[1]], [pd.NaT], r"times\[0\] is NaT"),
        ([[1]], [1767225601000], "too large for seconds"),
        ([], [], "no prompts"),
    ],
)
def test_wrong_arguments_are_refused_and_nothing_is_written(prompts, times, said, tmp_path):
    with pytest.raises(cb.InputError, match=said):
        write_prompts("mine.jsonl", prompts, times)
    assert not list(tmp_path.iterdir())
