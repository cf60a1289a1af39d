"""Instance files, suites and plans."""

import numpy as np
import pytest

import cachebench as cb
from tests.cases import random_case

TOML = """# Größe
requests = { generator = "stationary", slots = 4, files = 3 }
fetch_price.flat = 2.5
"""
PLAN = "0,1,1\n1,0,0\n0,0,1\n1,1,0\n"


@pytest.mark.parametrize("source", [*range(8), "quick/stability", "dynamic/autocorrelated-prices"])
def test_a_saved_instance_reloads_the_same(source):
    instance = cb.load(source if isinstance(source, str) else cb.Instance(**random_case(source)))
    instance.save("saved.npz")
    assert cb.load("saved.npz").fingerprint == instance.fingerprint


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"capacty": 3}, "Did you mean 'capacity'"),
        ({"sizes": np.array([{}, {}])}, "not plain NumPy"),
        ({"sizes": [1, np.nan]}, r"mine.npz: sizes\[1\] is nan"),
    ],
)
def test_a_bad_npz_is_refused(change, words):
    np.savez(
        "mine.npz",
        **{"sizes": [1, 2], "requests": [[1, 0]], "storage_price": 1, "fetch_price": 2} | change,
    )
    with pytest.raises(cb.InputError, match=words):
        cb.load("mine.npz")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_description_saved_on_windows(write, encoding):
    saved = write("a/mine.toml", TOML.replace("\n", "\r\n").encode(encoding))
    assert cb.load(saved).fingerprint == cb.load(write("mine.toml", TOML)).fingerprint


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("limit.capacity = 1", "Did you mean 'limits'"),
        ("storage_price.per_sise = 1", "Did you mean 'per_size'"),
        ("storage_price.flat = nan", "storage_price.flat is nan"),
        ("storage_price.flat = 2,5", "not valid TOML.*decimal point"),
        ("sizes = [1, 2]", "2 values; give one for each of the 3"),
    ],
)
def test_a_bad_description_names_the_key(write, line, words):
    with pytest.raises(cb.InputError, match=f"mine.toml.*{words}"):
        cb.load(write("mine.toml", TOML + line))


def test_a_suite_of_ones_own_with_a_file_and_a_grid(write):
    write("suite/one.toml", TOML)
    text = """
        seeds = 2
        solvers = ["lru"]
        [instances.mine]
        file = "one.toml"
        grid.limits.capacity = [1, 2]
    """
    rows = cb.run(write("suite/own.toml", text), jobs=0, bound=False)
    assert rows["instance"].unique().tolist() == [f"own/mine[limits.capacity={c}]" for c in (1, 2)]
    assert len(rows) == 4


@pytest.mark.parametrize(
    "saved",
    [
        PLAN.replace("\n", "\r\n").encode("utf-16"),
        PLAN.replace(",", ";").replace("1", "WAHR").replace("0", "FALSCH").encode("utf-8-sig"),
        PLAN.replace(",", "\t").replace("1", "1,0").encode(),
        b"a,b,c\n" + PLAN.encode() + b",,\n",
        b",0,1,2\n0,0,1,1\n1,1,0,0\n2,0,0,1\n3,1,1,0\n",
    ],
)
def test_a_plan_saved_by_a_spreadsheet(write, saved):
    write("mine.toml", TOML)
    assert cb.score("mine.toml", write("a.csv", saved)) == cb.score(
        "mine.toml", write("b.csv", PLAN)
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [(PLAN + "0,0,0\n", r"shape \(5, 3\)"), (PLAN.replace("1,0,0", "1,2,0"), "line 2, column 2")],
)
def test_a_wrong_plan_is_refused(write, text, words):
    with pytest.raises(cb.InputError, match=words):
        cb.score(write("mine.toml", TOML), write("plan.csv", text))
