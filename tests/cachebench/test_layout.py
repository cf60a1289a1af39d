import ast
import importlib.util
import tomllib
from collections import Counter
from pathlib import Path

import cachebench as cb

ROOT = Path(__file__).parents[2]
SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
PACKAGES = {folder: name for name, folder in SETUP["package-dir"].items()}
FILES = [
    path
    for folder in PACKAGES
    for path in (ROOT / folder).rglob("*")
    if path.is_file() and "__pycache__" not in path.parts and not path.name.startswith(".")
]
# A long list is easy to read where each file is one more of the same: a format, or a policy.
OF_ONE_KIND = {"instances/traces", "solvers/classic"}


def nodes(*folders):
    for path in (path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        yield from ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def imports(*folders):
    for node in nodes(*folders):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module


def module_name(path):
    folder, *parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join([PACKAGES[folder], *parts]).removesuffix(".__init__")


def imported_modules(path, modules):
    """Also those imported inside a function, or only for a type checker."""
    package = module_name(path.with_name("__init__.py"))
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            names = (f"{base}.{alias.name}" for alias in node.names)
            yield from (name if name in modules else base for name in names)


def test_every_file_of_the_packages_is_shipped():
    patterns = ["*.py", *SETUP["package-data"]["*"]]
    assert "packages" not in SETUP and len(FILES) > 100
    assert not [path for path in FILES if not any(map(path.match, patterns))]
    assert not [path for path in FILES if not path.with_name("__init__.py").exists()]


def test_no_two_files_import_each_other():
    modules = {module_name(path): path for path in FILES if path.suffix == ".py"}
    uses = {(a, b) for a, path in modules.items() for b in imported_modules(path, modules)}
    assert ("cachebench_instances", "cachebench_instances.traces") in uses
    assert not sorted((a, b) for a, b in uses if a < b and (b, a) in uses)


def test_no_folder_is_a_heap():
    counts = Counter(
        path.parent.relative_to(ROOT).as_posix()
        for path in FILES
        if path.suffix == ".py" and not path.stem.startswith("__")
    )
    assert counts.keys() >= OF_ONE_KIND
    assert not {
        folder: count
        for folder, count in counts.items()
        if count > 12 and folder not in OF_ONE_KIND
    }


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
