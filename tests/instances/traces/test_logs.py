"""Small logs and exports in the layouts of real ones, with the costs that each must give."""

import csv
import shlex
import tomllib
from pathlib import Path

import numpy as np
import pytest

import cachebench as cb

FOLDER = Path(__file__).parents[2] / "data" / "logs"
CASES = list(csv.DictReader((FOLDER / "expected.csv").read_text(encoding="utf-8").splitlines()))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["trace"])
def test_the_costs_are_the_expected_ones(case, cli, tmp_path, monkeypatch):
    """With room for everything, `never` fetches at each request, and `lru` each file once."""
    monkeypatch.chdir(FOLDER)
    flags = [*shlex.split(case["flags"]), "--per-request", "--capacity", "100%"]
    ended = cli("inspect", case["trace"], *flags, "--save", tmp_path / "saved.npz")
    if case["trace"] in ("file-offset.csv", "object-store-ops.txt", "squid-stripped.log"):
        assert case["or_says"] in (ended.out + ended.err).replace(case["trace"], "")
        return
    assert ended.status == 0, ended.err
    instance = cb.load(tmp_path / "saved.npz")
    line = instance.timeline
    prices = instance.fetch_price.dense()[line.time.astype(int), line.file]
    assert prices.sum() == pytest.approx(float(case["never"]))
    if case["lru"]:
        first = np.unique(line.file, return_index=True)[1]
        assert prices[first].sum() == pytest.approx(float(case["lru"]))
        assert np.ptp(line.time) * instance.slot_seconds == pytest.approx(float(case["seconds"]))


@pytest.mark.parametrize(
    ("trace", "keys", "hint", "never", "lru"),
    [
        (
            "file-offset.csv",
            {"columns": {"size": "request_io_size_bytes"}},
            "columns",
            24576,
            20480,
        ),
        (
            "object-store-ops.txt",
            {"columns": {"time": 0, "id": 2, "size": 3}},
            "where",
            196700,
            84600,
        ),
    ],
)
def test_the_hint_can_be_pasted_and_gives_the_expected_costs(trace, keys, hint, never, lru):
    def settings(keys):
        return {f"requests.{key}": [value] for key, value in (keys | {"per_request": True}).items()}

    try:
        said = " ".join(cb.inspect(FOLDER / trace, settings=settings(keys))["warnings"])
    except cb.InputError as error:
        said = str(error)
    printed = said[said.index(f"{hint} = {{") :].partition("}")[0] + "}"
    instance = cb.load(FOLDER / trace, settings=settings(keys | tomllib.loads(printed)))
    assert (instance.sizes[instance.timeline.file].sum(), instance.sizes.sum()) == (never, lru)
