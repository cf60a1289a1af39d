import ast
import tomllib
from pathlib import Path

import cachebench as cb

ROOT = Path(__file__).parents[2]


def nodes(*folders):
    for path in (path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        yield from ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def imports(*folders):
    for node in nodes(*folders):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module


def test_every_package_is_shipped():
    setup = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    found = [
        ".".join([name, *path.parent.relative_to(ROOT / folder).parts])
        for name, folder in setup["package-dir"].items()
        for path in (ROOT / folder).rglob("__init__.py")
    ]
    assert sorted(setup["packages"]) == sorted(found)


def test_the_public_names_all_resolve():
    assert [getattr(cb, name).__name__ for name in cb.__all__] == cb.__all__


def test_the_built_in_plugins_use_only_the_public_api():
    assert {name for name in imports("solvers", "instances") if "cachebench" in name} == {
        "cachebench"
    }


def test_the_framework_never_imports_its_plugins():
    assert not [name for name in imports("cachebench") if name.startswith("cachebench_")]


def test_no_kernel_takes_more_than_six_arguments():
    kernels = [
        node
        for node in nodes("cachebench", "solvers", "instances")
        if any("kernel(" in ast.unparse(d) for d in getattr(node, "decorator_list", ()))
    ]
    assert len(kernels) > 50
    assert not [kernel.name for kernel in kernels if len(kernel.args.args) > 6]


def test_listing_imports_no_heavy_library(python):
    log = python("-X", "importtime", "-m", "cachebench", "list").err
    loaded = {line.split("|")[-1].strip() for line in log.splitlines()}
    assert "numpy" in loaded
    assert not loaded & {"numba", "pandas", "pyomo", "scipy", "matplotlib", "pyarrow"}
