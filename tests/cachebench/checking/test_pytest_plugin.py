import json


def test_the_fixture_records_regret_and_gates_on_it(pytester, monkeypatch):
    monkeypatch.delenv("PYTEST_XDIST_WORKER", raising=False)  # It would turn timing off.
    pytester.makepyfile("""
        def test_free(cachebench_benchmark):
            cachebench_benchmark("lru", max_regret=5)
        def test_regret(cachebench_benchmark):
            cachebench_benchmark("never", max_regret=0.01)
        def test_time(cachebench_benchmark):
            cachebench_benchmark("lru", max_time_ratio=0)
    """)
    result = pytester.runpytest_subprocess("--benchmark-json=out.json")
    result.assert_outcomes(passed=1, failed=2)
    result.stdout.fnmatch_lines(["*never has a relative_regret*", "*lru has a time_ratio*"])
    info = json.loads((pytester.path / "out.json").read_text())["benchmarks"][0]["extra_info"]
    assert info["solver"] == "lru" and 0 < info["regret"] < info["cost"]
