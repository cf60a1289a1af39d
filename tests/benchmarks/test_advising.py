"""How long `advise` takes on a million lines, against reading them."""

import pytest

from tests.benchmarks.test_reading import write_log_and_table

PRICES = "prices='s3-egress', settings={{'capacity_price.per_size': '50/GB-month', {}}}"


@pytest.mark.slow
def test_advice_on_a_million_lines(benchmark, figure, apart):
    write_log_and_table(1_000_000)
    advise = f"cb.advise('access.log', {PRICES})['cheapest']"
    # A first, short run leaves the compiled kernels in the cache on disk.
    apart("pass", advise.format("'requests.first': 20_000"))
    reading, *_ = apart("pass", "cb.inspect('access.log')['files']")
    seconds, peak, found = benchmark.pedantic(apart, ("pass", advise.format("")), rounds=1)
    assert found["solver"] == "lru" and found["lower_bound"] < found["cost"]
    figure("seconds", seconds)
    figure("times the reading", seconds / reading)
    figure("GiB", peak)
