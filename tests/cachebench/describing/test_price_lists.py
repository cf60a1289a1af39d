from pathlib import Path

import pytest

import cachebench as cb
from cachebench.describing.price_lists import PriceList, with_price_list
from cachebench.plugins.registry import register_price_list

ORIGIN = """
    currency = "EUR"
    date = 2026-03-01
    source = "our contract"
    leaves_out = "tax"
    [fetch_price]
    flat = 2
    per_size = "3/GB"
    """


def filled(prices, **own):
    return with_price_list({"prices": prices, **own}, Path())


def test_a_description_without_a_list_is_left_alone():
    assert with_price_list({"sizes": 1}, Path()) == ({"sizes": 1}, None)


def test_an_own_key_replaces_only_that_key(write):
    own = {"flat": 0}
    keys, price_list = filled(write("origin.toml", ORIGIN), fetch_price=own)
    assert keys["fetch_price"] == {"flat": 0, "per_size": "3/GB"} and own == {"flat": 0}
    assert price_list == PriceList("origin", "2026-03-01", "EUR", "our contract", "tax")


def test_a_sum_adds_prices_in_different_units(write):
    write("origin.toml", ORIGIN)
    write("c++/link.toml", "date = 2025\n[fetch_price]\nflat = 0.5\nper_size = '0.002/MB'")
    keys, price_list = filled("origin.toml + c++/link.toml")
    assert keys["fetch_price"] == {"flat": 2.5, "per_size": "5/GB"}
    assert price_list == PriceList(
        "origin+link", "2026-03-01 and 2025", "EUR", "our contract", "tax"
    )


def test_rents_for_different_times_add_up(write):
    write("a.toml", "[storage_price]\nper_size = '1/GB-day'")
    write("b.toml", "[storage_price]\nper_size = '1/GB-hour'")
    assert filled("a.toml+b.toml")[0]["storage_price"] == {"per_size": "25/GB-day"}


def test_a_series_is_found_beside_its_list(write):
    write("lists/spot.csv", "price\n1\n")
    keys, _ = filled(write("lists/spot.toml", "[fetch_price]\nflat = { series = 'spot.csv' }"))
    assert keys["fetch_price"]["flat"] == {"series": str(Path("lists/spot.csv").absolute())}


def test_a_package_can_register_a_list(write, cli):
    register_price_list(write("package/our-cdn.toml", ORIGIN))
    assert filled("our-cdn")[0]["fetch_price"]["flat"] == 2
    shown = " ".join(cli("list").out.split())
    assert "our-cdn fetch_price.flat=2, fetch_price.per_size=3/GB In EUR. As of 2026-03-01" in shown
    with pytest.raises(cb.InputError, match="Did you mean 'our-cdn'"):
        filled("our-cnd")


@pytest.mark.parametrize(
    ("other", "says"),
    [
        ("currency = 'USD'\n[hit_price]\nflat = 1", "in EUR and USD"),
        ("[fetch_price]\nper_size = 1", "cannot be added"),
        ("[fetch_price]\nper_size = '1/Mtok'", "cannot be added"),
        ("[fetch_price]\nflat = [1, 2]", "cannot be added"),
        ("[fetch_price]\nflat = 1\n[expiry]\nmax_age = '2 h'", "expiry.max_age"),
        ("[fetch_prices]\nflat = 1", "other.toml.*Did you mean 'fetch_price'"),
        ("[limits]\ncapacity = 1", "unknown key 'limits'"),
        ("currency = 'EUR'", "has no price"),
        ("least_billed_size = '5%'", "least_billed_size is '5%'"),
        ("[fetch_price", "not valid TOML"),
    ],
)
def test_lists_that_do_not_fit_are_refused(write, other, says):
    write("origin.toml", ORIGIN + "[expiry]\nmax_age = '1 h'")
    with pytest.raises(cb.InputError, match=says):
        filled("origin.toml+" + write("other.toml", other))


@pytest.mark.parametrize("written", ["", "a+", 3, ["a", "b"], "a\0b", "x" * 5000])
def test_what_names_no_list_is_refused(written):
    with pytest.raises(cb.InputError, match="prices"):
        filled(written)
