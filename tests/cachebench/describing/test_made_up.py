"""Sizes and times for a trace that has none, and prices in their own units."""

import json
import unicodedata
from pathlib import Path

import numpy as np
import pytest

import cachebench as cb
from cachebench.describing import locations
from cachebench.describing.targets import load_each, resolve

SPREAD = {"low": 100, "high": 1_000_000, "log": True}
IDS = [0, 5, 77, 2**40 + 1, 2**64 - 1]


@pytest.fixture
def bare(write):
    def load(ids=IDS, **settings):
        write("ids.txt", "".join(f"{name}\n" for name in ids))
        settings = {key.replace("__", "."): value for key, value in settings.items()}
        return cb.load("ids.txt", settings={"requests.format": "lirs"} | settings)

    return load


def test_an_id_has_one_size_whatever_stands_beside_it(bare):
    wanted = [round(10 ** (2 + 4 * (i * 2654435761 % 2**32) / 2**32)) for i in IDS]
    with pytest.warns(cb.InputWarning, match="Sizes are made up"):
        assert bare(sizes=SPREAD).sizes.tolist() == wanted
    mixed = bare([*IDS, "a", 2**64, "05"], sizes=SPREAD).sizes.tolist()
    assert mixed[:5] == wanted and len(set(mixed)) == 8
    assert bare(["b", "a"], sizes=SPREAD).sizes[1] == mixed[5]
    assert bare(sizes=4096).sizes.tolist() == [4096] * 5


def test_made_up_times(bare):
    instance = bare(range(70), requests__requests_per_second=0.7, requests__slot_seconds=10)
    assert np.diff(instance.requests.offsets).tolist() == [7] * 10
    late = bare(range(70), requests__requests_per_second=10, requests__start=6.5)
    assert late.files == 5
    settings = {"requests.requests_per_second": 100, "sizes": SPREAD}
    about = cb.inspect("ids.txt", settings=settings)["about"]
    assert "Sizes are made up" in about and "Times are made up: 100" in about


@pytest.mark.parametrize("settings", [{"sizes": SPREAD}, {"requests.requests_per_second": 1}])
def test_what_a_trace_has_is_not_made_up(write, settings):
    with pytest.raises(cb.InputError, match="has its own"):
        cb.load(write("trace.csv", "time,id,size\n0,a,5\n"), settings=settings)


@pytest.mark.parametrize(
    ("key", "term", "wanted"),
    [
        ("storage_price.per_size", "10/GB-month", 10 / 1e9 / 730 / 60),
        ("storage_price.per_size", "$3 per GiB per day", 3 / 2**30 / 1440),
        ("storage_price.flat", "6/hour", 0.1),
        ("storage_price.per_size", {"blocks": [2], "offset": 1, "unit": "kB-second"}, 0.18),
        ("fetch_price.per_size", "0.09/GB", 9e-11),
    ],
)
def test_a_price_in_its_own_unit(bare, key, term, wanted):
    instance = bare(requests__requests_per_second=1, requests__slot_requests=60, **{key: term})
    assert getattr(instance, key.split(".")[0]).at(0, 0) == pytest.approx(wanted, 1e-14, 0)


@pytest.mark.parametrize(
    ("key", "term", "words"),
    [
        ("storage_price.per_size", "10/GB-month", "set slot_seconds"),
        ("storage_price.per_size", "10/GB-week", "give a size"),
        ("storage_price.per_size", "10/month", "no unit of size"),
        ("fetch_price.per_size", "1/GB-month", "paid once"),
        ("fetch_price.per_size", "1/Gb", "bits"),
        ("fetch_price.per_size", "0,09/GB", "with its unit"),
        ("fetch_price.flat", "1/GB", "per_size"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused(bare, key, term, words):
    with pytest.raises(cb.InputError, match=words):
        bare(**{key: term})


def test_units_and_tables_on_the_command_line(cli, write):
    write("trace.csv", "time,id,op\n0,a,x\n1,b,y\n"), write("rent.csv", "7200\n")
    ended = cli(
        *("inspect", "trace.csv", "--json", "--slot-seconds", 2),
        *("--fetch-price-per-size", "3/kB", "--storage-price-per-size", "rent.csv"),
        *("--price-unit", "MB-hour", "--set", "sizes={low = 1000, high=1e3, log=true}"),
        *("--set", 'requests.columns={"time": 0, id=op}'),
    )
    facts = json.loads(ended.out)
    assert facts["fetch_price"] + facts["storage_price"] == pytest.approx([3, 3, 0.004, 0.004])
    assert "cannot read sizes" in cli("inspect", "trace.csv", "--set", "sizes={low=1").err


@pytest.mark.parametrize(("repeats", "said"), [(1, []), (2, ["2.0%"]), (23, ["23%"])])
def test_slots_that_merge_requests_warn(bare, recwarn, repeats, said):
    bare([*range(100 - repeats), *[0] * repeats], requests__slot_requests=100)
    merged = [str(w.message) for w in recwarn if "--per-request" in str(w.message)]
    assert [text.split()[3] for text in merged] == said


def test_a_named_trace_is_fetched_late_and_read_once(write, monkeypatch):
    fetched = []
    monkeypatch.setattr(locations, "_FETCHERS", {})
    locations.register_location("mine", lambda n: fetched.append(n) or Path(write(n, "1\n2\n")))
    text = """
        defaults.requests.trace = "mine:web"
        instances.a = { grid.limits.capacity = [1, 2] }
        instances.b = { sizes = 3 }
        instances.c = { requests.first = 1 }
        instances.d = { sizes = 4 }
    """
    recipes = resolve(write("suite.toml", text)).recipes
    assert not fetched
    assert [i.sizes.sum() for i in load_each(recipes, 0)] == [2, 2, 6, 1, 8]
    assert fetched == ["web", "web"]  # Once for each reading.
    assert not any(each.reading.kept for each in recipes)


def test_a_name_draws_the_same_in_either_unicode_form(write):
    text = 'name = "café"\nrequests = { generator = "stationary", slots = 9, files = 9 }'
    first, second = (
        cb.load(write("mine.toml", unicodedata.normalize(form, text))) for form in ("NFC", "NFD")
    )
    assert (first.name, first.fingerprint) == (second.name, second.fingerprint)


def test_inspect_saves_what_it_read(write):
    facts = cb.inspect(write("ids.txt", "1\n2\n"), save="saved.npz")
    assert cb.load("saved.npz").fingerprint == facts["fingerprint"]
