import json

import numpy as np
import pytest

import cachebench as cb
from cachebench.proofs.certificate import _seal
from tests.cases import DATA

CASE = DATA / "cases/capacity.npz"


@pytest.fixture
def arrays():
    cb.save_certificate(cb.load(CASE), cb.solve(CASE, "lagrangian"), "good.npz")
    with np.load("good.npz") as stored:
        return dict(stored)


def test_both_ends_are_rechecked_without_highs(arrays, python):
    code = (
        "import sys; sys.modules['highspy'] = sys.modules['pyomo'] = None\n"
        "from cachebench.cli.main import main; main()"
    )
    found = json.loads(python("-c", code, "verify", CASE, "good.npz", "--json").out)
    assert found["status"] == "verified"
    assert found["lower_bound"] == arrays["lower_bound"] <= 1274 <= found["upper_bound"]


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("lower_bound", lambda v: v + 1, "its multipliers prove"),
        ("lower_bound", lambda v: np.nan, "its multipliers prove"),
        ("upper_bound", lambda v: v - 1, "its plan costs"),
        ("reported_bound", lambda v: v * 2, "above its own plan"),
        ("multipliers.capacity", lambda v: v * 3, "its multipliers prove"),
        ("multipliers.capacity", lambda v: -v, "never negative"),
        ("multipliers.capacity", lambda v: v[1:], "shape"),
        ("plan.slot", lambda v: v * 0, "its plan"),
        ("fingerprint", lambda v: "0" * 20, "is for the instance"),
    ],
)
def test_a_tampered_certificate_is_rejected_even_with_a_fresh_seal(
    arrays, cli, name, change, words
):
    del arrays["seal"]
    arrays[name] = change(arrays[name])
    np.savez("bad.npz", **arrays, seal=_seal(arrays))
    ended = cli("verify", CASE, "bad.npz")
    assert ended.status == 1
    assert "rejected" in ended.out and words in ended.out


def test_an_edit_to_what_cannot_be_recomputed_breaks_the_seal(arrays):
    np.savez("bad.npz", **arrays | {"reported_bound": arrays["upper_bound"]})
    assert not cb.verify(CASE, "bad.npz").valid


def test_it_says_which_part_of_a_milp_bound_is_not_rechecked(cli):
    assert cli("solve", CASE, "-s", "milp", "--certificate", "milp.npz").status == 0
    found = cb.verify(CASE, "milp.npz")
    assert found.valid and found.lower_bound < found.unchecked == 1274
    assert "cannot be rechecked" in cli("verify", CASE, "milp.npz").out
