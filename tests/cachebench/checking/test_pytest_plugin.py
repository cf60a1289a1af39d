import json

import pytest

import cachebench as cb


def test_the_fixture_records_regret_and_gates_on_it_under_benchmark_only(pytester, monkeypatch):
    monkeypatch.delenv("PYTEST_XDIST_WORKER", raising=False)  # It would turn timing off.
    pytester.makepyfile("""
        TARGET = "quick/no-limits"
        def test_free(cachebench_benchmark):
            cachebench_benchmark("lru", TARGET, seeds=3, max_regret=5)
        def test_regret(cachebench_benchmark):
            cachebench_benchmark("never", TARGET, max_regret=0.01)
        def test_time(cachebench_benchmark):
            cachebench_benchmark("lru", TARGET, seed=1, max_time_ratio=0)
    """)
    # First, so that the inner run, which unloads what it imports, finds the libraries loaded.
    rows = cb.run("quick/no-limits", "lru", 3, jobs=0, bound="optimum")
    result = pytester.runpytest_inprocess("--benchmark-only", "--benchmark-json=out.json")
    result.assert_outcomes(passed=1, failed=2)
    result.stdout.fnmatch_lines(["*never has a relative_regret*", "*lru has a time_ratio*"])
    info = json.loads((pytester.path / "out.json").read_text())["benchmarks"][0]["extra_info"]
    assert (info["solver"], info["seeds"]) == ("lru", [0, 1, 2])
    assert info["regret"] == pytest.approx(rows["regret"].mean()) and rows["regret"].nunique() == 3
