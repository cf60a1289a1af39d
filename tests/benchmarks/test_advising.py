"""How long `advise` takes on a million lines, against reading them."""

import pytest

from tests.benchmarks.test_reading import write_log_and_table

PRICES = "prices='s3-egress', settings={'capacity_price.per_size': '50/GB-month'}"


@pytest.mark.slow
def test_advice_on_a_million_lines(benchmark, figure, apart):
    write_log_and_table(1_000_000)
    advise = f"cb.advise('access.log', {PRICES})['cheapest']"
    apart("pass", advise)  # Compiles. A shorter log would not, since long ones get their own code.
    reading, *_ = apart("pass", "cb.inspect('access.log')['files']")
    seconds, peak, found = benchmark.pedantic(apart, ("pass", advise), rounds=1)
    assert found["solver"] == "lru" and found["lower_bound"] < found["cost"]
    figure("seconds", seconds, at_most=20)
    figure("times the reading", seconds / reading)
    figure("GiB", peak)
