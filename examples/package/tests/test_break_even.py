import cachebench as cb


def test_conformance():
    assert cb.check("break-even")["passed"].all()


def test_regret(cachebench_benchmark):
    row = cachebench_benchmark("break-even", "example/small")
    assert row["relative_regret"] < 1
