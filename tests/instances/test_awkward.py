"""Small files in the layouts of real exports, with the outcome that each must have."""

import csv
from pathlib import Path

import pytest

import cachebench as cb

FOLDER = Path(__file__).parents[1] / "data" / "awkward"
CASES = list(csv.DictReader((FOLDER / "expected.csv").read_text(encoding="utf-8").splitlines()))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["case"])
def test_the_outcome_is_the_expected_one(case):
    path, word = FOLDER / f"{case['case']}.toml", case["message_names"]
    if case["outcome"] == "refused":
        with pytest.raises(cb.InputError, match=rf"\b{word}\b"):
            cb.load(path)
        return
    instance = cb.load(path)
    found = {
        "price_by_slot": instance.fetch_price.dense()[:, 0],
        "file_by_slot": [f for t in range(instance.slots) for f in instance.requests.at(t)],
        "sizes": instance.sizes,
    }
    for key, values in found.items():
        if case[key]:
            assert list(values) == pytest.approx(list(map(float, case[key].split())), 1e-12)
    assert word in " ".join(cb.inspect(path)["warnings"])
