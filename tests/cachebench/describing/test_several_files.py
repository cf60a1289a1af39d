"""One trace of several files."""

import gzip
import io
import json
from pathlib import Path

import numpy as np
import pytest

import cachebench as cb
from cachebench.describing.targets import OneTrace, resolve, warn_of_rotated
from cachebench.describing.traces.files import in_order

HEAD = "time,id,size\n"
PER_REQUEST = {"requests.per_request": True}


@pytest.fixture
def rotated(write):
    """A log with many equal times and changing sizes, whole and as logrotate leaves it."""
    rng = np.random.default_rng(0)
    rows = [f"{t // 25},{rng.integers(30)},{rng.integers(1, 9)}\n" for t in range(120)]
    write("whole.csv", HEAD + "".join(rows))
    for age in range(12):
        text = (HEAD + "".join(rows[110 - 10 * age :][:10])).encode()
        name = f"logs/access.log.{age + 1}"
        write(name + ".gz", gzip.compress(text)) if age else write(name, text)
    write("logs/access.log", "")


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"per_request": True},
        {"slot_requests": 7},
        {"first": 35, "sample": 0.5, "per_request": True},
        {"start": 1, "end": 3, "top": 5},
        {"versions": True},
    ],
)
def test_a_rotated_log_gives_the_instance_of_the_whole(rotated, keys):
    settings = {f"requests.{key}": value for key, value in keys.items()}
    whole, parts = (cb.load(target, settings=settings) for target in ("whole.csv", "logs"))
    assert (parts.fingerprint, parts.ids.tolist()) == (whole.fingerprint, whole.ids.tolist())


def test_a_list_a_pattern_a_description_and_standard_input_agree(rotated, write, cli, monkeypatch):
    keys = "\nrequests.per_request = true\nfetch_price.flat = 1\nlimits.capacity = '10%'"
    write("a[1]/pattern.toml", 'requests.trace = "../logs/access.log*"' + keys)
    write("list.toml", 'requests.trace = ["logs/*.gz", "logs/access.log.1", "logs/*.1"]' + keys)
    piped = io.TextIOWrapper(io.BytesIO(gzip.compress(Path("whole.csv").read_bytes())))
    monkeypatch.setattr("sys.stdin", piped)
    wanted = cb.load("whole.csv", settings=PER_REQUEST).fingerprint
    names = []
    for target in ("logs/access.log*", "logs/**/*", "a[1]/pattern.toml", "list.toml", "-"):
        facts = json.loads(cli("inspect", target, "--per-request", "--json").out)
        assert facts["fingerprint"] == wanted
        names.append(facts["instance"].partition("[")[0])
    assert names == ["access", "logs", "pattern", "list", "stdin"]
    assert cb.load(list(Path("logs").iterdir()), settings=PER_REQUEST).fingerprint == wanted


def test_servers_are_merged_by_time_and_an_earlier_file_goes_first_at_equal_times(write):
    write("a.csv", HEAD + "2,d,1\n4,f,1\n")
    write("b.csv", HEAD + "0,b,1\n2,c,1\n3,e,1\n")
    instance = cb.load(["a.csv", "b.csv"], settings=PER_REQUEST)
    assert "".join(instance.ids) == "bcdef" and instance.timeline.file.tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    "names", ["x.log.10.gz x.log.2 x.log", "x-20250101.gz x-20250102 x", "part.1 part.2 part.10"]
)
def test_the_order_of_names(names):
    paths = [Path(name) for name in names.split()]
    assert in_order(paths[::-1]) == paths


def test_a_later_file_settles_whether_the_month_comes_first(write):
    write("a.csv", HEAD + "01/12/2025 00:00:00,a,1\n")
    write("b.csv", HEAD + "01/13/2025 00:00:00,a,1\n")
    assert cb.load("?.csv", settings={"requests.slot_seconds": 86400}).slots == 2


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("b.csv", HEAD + "1700000000,a,1\n1700000001,a,big\n", "b.csv, line 3: the size"),
        ("b.csv", HEAD + "1700000000,a,1\n4000000000,a,1\n", "b.csv, line 3: its time is"),
        ("b.csv", HEAD + "1700000000000,a,1\n", "a.csv and b.csv .* different units"),
        ("b.csv", "time,id\n1700000000,a\n", "b.csv, line 2: .* only one of them has sizes"),
        ("a.csv.gz", gzip.compress(HEAD.encode()), "one file twice"),
    ],
)
def test_a_fault_names_its_own_file(write, name, text, words):
    write("a.csv", HEAD + "1700000000,a,1\n" * 9)
    write(name, text)
    with pytest.raises(cb.InputError, match=words):
        cb.load("*.csv*")


@pytest.mark.parametrize(
    ("target", "words"),
    [("logs", "holds no trace"), ("*.log", "no trace matches"), ([], "not a trace")],
)
def test_no_file_at_all(write, target, words):
    write("logs/deeper/a.csv", HEAD)
    with pytest.raises(cb.InputError, match=words):
        cb.load(target)


def test_targets_that_look_like_one_rotated_log_get_a_warning(recwarn):
    warn_of_rotated(["a.log", "b.log", "a/x.log", "b/x.log", "trace.1", "trace.2", "quick"])
    assert not recwarn
    warn_of_rotated(["logs/access.log", "logs/access.log.1", "logs/access.log.2.gz"])
    assert "'logs/access.log*'" in str(recwarn.pop(cb.InputWarning).message)


def test_one_trace_is_read_once_for_all_prices_limits_and_ages(write):
    read = []

    @cb.register("counted")
    class Counted(cb.TraceReader):
        def read(self, source):
            read.append(source.name)
            source.warn(f"skipped {len(read)} line(s)")
            yield cb.Batch(id=["a"], time=[len(read)], size=[5], lines=[1])

    trace = OneTrace([write("b", "x"), write("a", "x")])
    for more in ({"limits.capacity": [5, 9]}, {"expiry.max_age": 3}, {"prices": "s3-standard"}):
        for recipe in resolve(trace, {"requests.format": "counted"} | PER_REQUEST | more).recipes:
            notes = recipe.build(0)[1]
            recipe.release()
    assert read == ["a", "b"]
    assert notes.warnings == ["a: skipped 1 line(s) (and likewise in 1 more file(s))"]
