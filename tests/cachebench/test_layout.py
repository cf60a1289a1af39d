import ast
from pathlib import Path

import cachebench as cb

ROOT = Path(__file__).parents[2]
RELEASED = """
Batch Between Bracket Budget Deadline Distribution InputError InputWarning Instance InvalidPlan
Limits OfflineSolver OnlineBound Plan Policy Price PriceContext PriceLaw PriceModel PriceTable
RequestModel Requests Score Setup Skip Slot Solution SolverError Source Study Table TraceReader
catalogue check compare dual_bound evaluate export from_dataframe inspect kernel load load_plugins
load_results paper play proven_bound rank register register_suite report require_memory run
save_certificate score solve verify
"""


def imports(*folders):
    for path in (path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module


def test_the_public_names_are_these_and_all_resolve():
    assert sorted(cb.__all__) == sorted(RELEASED.split())
    assert [getattr(cb, name).__name__ for name in cb.__all__] == cb.__all__


def test_the_built_in_plugins_use_only_the_public_api():
    assert {name for name in imports("solvers", "instances") if "cachebench" in name} == {
        "cachebench"
    }


def test_the_framework_never_imports_its_plugins():
    assert not [name for name in imports("cachebench") if name.startswith("cachebench_")]


def test_listing_imports_no_heavy_library(python):
    log = python("-X", "importtime", "-m", "cachebench", "list").err
    loaded = {line.split("|")[-1].strip() for line in log.splitlines()}
    assert "numpy" in loaded
    assert not loaded & {"numba", "pandas", "pyomo", "scipy", "matplotlib", "pyarrow"}
