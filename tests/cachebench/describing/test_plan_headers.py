from pathlib import Path

import pytest

import cachebench as cb
from cachebench.running.single import score_plan

ROWS = "1,0,0\n1,1,0\n"


def held(write, header, ids, rows=ROWS):
    """In how many slots each file is held."""
    path = Path(write("plan.csv", f"{header}\n{rows}"))
    instance = cb.Instance([1, 1, 1], [[0, 0, 0]] * 2, ids=ids)
    return score_plan(instance, path).plan.dense().sum(axis=0).tolist()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("header", "ids"),
    [
        ("b,c,a", ["a", "b", "c"]),
        ("My plan\nB,C,A", ["a", "b", "c"]),
        ("b,c,a\n-,-,-", ["a", "b", "c"]),
        ("1,70,0", ["0", "1", "70"]),
        ("3,1,2", ["2", "3", "1"]),
        ("1,2,0", None),
        ("2,3,1", ["a", "b", "c"]),
        ("file 1,file 2,file 0", None),
    ],
)
def test_columns_go_to_the_files_that_the_header_names(write, header, ids):
    assert held(write, header, ids) == [0, 2, 1]


def test_a_column_of_remarks(write):
    assert held(write, "b,c,a,Remarks", ["a", "b", "c"], "1,0,0,cold\n1,1,0,\n") == [0, 2, 1]


def test_a_column_of_slots_beside_the_ids(write):
    assert held(write, "slot,b,c,a", ["a", "b", "c"], "0,1,0,0\n1,1,1,0\n") == [0, 2, 1]


@pytest.mark.parametrize(
    ("header", "words"), [("b,c,z", "names 'z'"), ("b,c,b", "'b' twice"), ("7,8,9", "7, 8, 9")]
)
def test_a_header_of_other_files_is_refused(write, header, words):
    with pytest.raises(cb.InputError, match=f"plan.csv.*{words}"):
        held(write, header, ["a", "b", "c"])


def test_a_header_that_leaves_doubt_warns(write):
    with pytest.warns(cb.InputWarning, match="read as ids"):
        assert held(write, "0,1,2", ["2", "0", "1"]) == [0, 2, 1]
    with pytest.warns(cb.InputWarning, match="none of the trace's ids"):
        assert held(write, "x,y,z", ["a", "b", "c"]) == [2, 1, 0]
