from cachebench.reporting import numerals


def test_a_brackets_ends_are_rounded_outwards():
    assert numerals.between(1.23456789, 1.23456791, 5) == "between 1.2345 and 1.2346"
    assert numerals.at_least(0.12339) == "12.33%"
    assert numerals.width(0.000121) == "0.013%"


def test_small_figures_do_not_show_as_zero():
    assert numerals.number(1.643e-8) == "1.643e-8"
    assert numerals.percent(0.00107, 0.00002) == "0.107% ± 0.002"
    assert numerals.alike([12345.678, 0.01234], 4) == ["12,346", "0.01234"]


def test_a_column_has_one_count_of_decimals():
    assert numerals.alike([1011.678, 847.9, float("nan")]) == ["1,011.68", "847.90", ""]
    assert numerals.alike([1274.0, 30.0]) == ["1,274", "30"]
