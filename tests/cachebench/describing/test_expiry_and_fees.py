"""The keys and flags for expiry, fees and price lists."""

import json
import math

import pandas as pd
import pyarrow as pa
import pytest

import cachebench as cb
from cachebench.describing.sections.expiry import matching, seconds
from cachebench.describing.targets import only_recipe

TRACE = "time,id,size\n0,/api/a,1000\n30,/account/b,2000\n90,/c.css,500\n100,/api/a,1000\n"


@pytest.fixture(autouse=True)
def _trace(write):
    write("trace.csv", TRACE)


@pytest.mark.parametrize(
    ("text", "time"),
    [
        *((2.5, 2.5), ("10", 10), ("500ms", 0.5), ("5 min", 300), ("10m", 600), ("1h30m", 5400)),
        *(("2 days", 172800), ("1w", 604800), ("0", 0), ("none", math.inf)),
    ],
)
def test_times(text, time):
    assert seconds(text, "max_age") == time


@pytest.mark.parametrize("text", [-1, "-1 s", "", "soon", "5 GB", "1M", "1e3", "1 h or so"])
def test_bad_times(text):
    with pytest.raises(cb.InputError, match="max_age is"):
        seconds(text, "max_age")


@pytest.mark.parametrize(
    ("pattern", "matches", "others"),
    [
        (
            "/api/*",
            ["/api/1", "a.org/api/", "https://a.org:8/api/x?q"],
            ["/v/api/1", "http://api/1"],
        ),
        ("/*.css", ["/a/b.css", "a.org/b.css?v=2"], ["/acss", "/a?f=b.css"]),
        ("/find?*", ["/find?q=1"], ["/finder"]),
        ("user:[1]*", ["user:[1]é\n"], ["user:1", "x:user:[1]"]),
    ],
)
def test_patterns(pattern, matches, others):
    found = matching(pattern, pa.array(matches + others))
    assert found.tolist() == [True] * len(matches) + [False] * len(others)


def test_a_file_the_flags_and_a_frame_give_the_same_instance(write, cli):
    text = """
        requests = { trace = "trace.csv", slot_seconds = 60 }
        fetch_price.flat = 1
        write_price.per_size = "2/kB"
        hit_price.flat = 0.25
        [expiry]
        max_idle = "2 min"
        by_id = { "/api/*" = "3 s", "/a*" = 0, "*" = "1 h" }
    """
    instance = cb.load(write("mine.toml", text))
    assert (instance.max_age.tolist(), instance.max_idle) == ([0.05, 0, 60], 2)
    assert instance.write_price.at(0).tolist() == [2, 4, 1]
    assert instance.hit_price.at(0).tolist() == [0.25] * 3
    flags = "--slot-seconds 60 --capacity none --write-price-per-size 2/kB --hit-price 0.25"
    flags += " --max-idle 120 --max-age /api/*=3s --max-age 1h --max-age /a*=0"
    facts = json.loads(cli("inspect", "trace.csv", *flags.split(), "--json").out)
    frame = cb.from_dataframe(
        pd.read_csv("trace.csv"),
        **{"slot_seconds": 60, "fetch_price": 1, "write_price": "2/kB", "hit_price": 0.25},
        **{"max_idle": 120, "max_age": {"/api/*": 3, "/a*": 0, "*": "1 h"}},
    )
    assert facts["fingerprint"] == frame.fingerprint == instance.fingerprint
    assert (facts["max_age in seconds"], facts["warnings"]) == ([3, 3600], [])


def test_a_frame_with_operations_gives_the_instance_of_its_table(write):
    text = "time,id,size,operation,ttl,hit\n0,a,0,GET,,0\n1,a,5,SET,9,\n2,a,5,GET,,1\n3,a,7,SET,,\n"
    settings = {"requests.writes": "through", "limits.capacity": "100%"}
    table = cb.load(write("kv.csv", text), settings=settings)
    frame = cb.from_dataframe(
        pd.read_csv("kv.csv"), writes="through", capacity="100%", fetch_price=1
    )
    assert table.timeline.operation.tolist() == [0, 0, 2, 1]
    assert frame.fingerprint == table.fingerprint and frame.limits.capacity == 5


def test_a_pattern_that_changes_nothing_gets_a_warning():
    by_id = {"/a*": 1, "/api/*": 2, "/img/*": 3}
    shadowed, unmatched = cb.inspect("trace.csv", settings={"expiry.by_id": by_id})["warnings"]
    assert "'/api/*'" in shadowed and "put it first" in shadowed
    assert "'/img/*'" in unmatched and "matches no id" in unmatched


@pytest.mark.parametrize(
    ("target", "flags", "words"),
    [
        ("quick/capacity", "--max-age 5", "[expiry] needs a trace"),
        ("quick/capacity", "--writes through", "writes needs a trace"),
        ("saved.npz", "--hit-price 1", "remove [hit_price]"),
        ("trace.csv", "--max-age 5 --slot-requests 2", "needs each request's time"),
        ("trace.csv", "--write-price 1 --set requests.per_request=false", "per_request = false"),
        ("trace.csv", "--writes back", "'through' or 'around'"),
        ("trace.csv", "--max-age =5", "--max-age is '=5'"),
        ("trace.csv", "--max-age /a=soon", "'soon'"),
        ("trace.csv", "--max-idle 0", "max_idle is 0"),
        ("trace.csv", "--set expiry.maxage=3", "Did you mean 'max_age'"),
        ("trace.csv", "--hit-price -1", "hit_price"),
        ("trace.csv", "--write-price-per-size 1/GB-month", "a write is paid once"),
        ("trace.csv", "--max-age 5 --storage-price -1", "storage_price"),
        ("trace.csv", "--prices s3-egres", "Did you mean 's3-egress'"),
    ],
)
def test_what_cannot_apply_is_refused(cli, target, flags, words):
    cb.load("trace.csv").save("saved.npz")
    ended = cli("inspect", target, *flags.split())
    assert ended.status == 2 and words in " ".join(ended.err.split())


LIST = """
    date = 2026
    fetch_price.per_size = "2/kB"
    hit_price = { flat = 0.5, per_size = "1/kB" }
    expiry.max_idle = "5 min"
"""


def test_a_setting_replaces_one_key_of_a_list_and_no_default_price_is_added(write):
    settings = {"prices": write("mine.toml", LIST), "hit_price.flat": 0.25, "expiry.max_idle": None}
    recipe = only_recipe("trace.csv", settings)
    instance, notes = recipe.build(0)
    assert (instance.fetch_price.at(0, 0), instance.hit_price.at(0, 0)) == (2, 1.25)
    assert instance.per_request and instance.max_idle == math.inf
    assert (recipe.price_list.name, recipe.price_list.date, recipe.notes) == ("mine", "2026", notes)


def test_a_list_brings_no_capacity_unless_it_rents_one(write):
    def capacity(text):
        return cb.load("trace.csv", settings={"prices": write("mine.toml", text)}).limits.capacity

    assert (capacity(LIST), capacity("capacity_price.per_size = 1")) == (None, 350)


def test_repeated_lists_are_compared_and_found_from_the_current_folder(write, cli):
    write("mine.toml", LIST)
    write("origin.toml", "fetch_price.flat = 10")
    write("elsewhere/case.toml", 'requests.trace = "../trace.csv"')
    flags = "--prices origin.toml --prices mine.toml+origin.toml -s never -j 0 --no-bounds --out r"
    assert cli("run", "elsewhere/case.toml", *flags.split()).status == 0
    rows = pd.read_csv("r/results.csv")
    assert dict(zip(rows.price_list, rows.cost, strict=True)) == {"origin": 40, "mine+origin": 49}
