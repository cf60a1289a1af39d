"""Plugins in single files, outside any installed package.

Their text is read once and sent to the workers, so that an edit during a run changes nothing. A
plugin's neighbours are the modules in its folder that it imports.
"""

import hashlib
import importlib.abc
import importlib.util
import linecache
import os
import sys
from collections.abc import Iterable, Sequence
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType

from ..errors import InputError
from . import registry

Sources = dict[str, tuple[str, str]]


class SourceImporter(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Imports modules from (path, text) pairs, and reads the plugins' neighbours into those."""

    def __init__(self) -> None:
        self.sources: Sources = {}
        self.folders: list[Path] = []

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in self.sources:
            found = [f for folder in self.folders if (f := _module_in(folder, name))]
            if not found:
                return None
            if len({file.read_bytes() if file.is_file() else b"" for file in found}) > 1:
                raise registry.NameClash(
                    f"the plugins' folders hold different modules named {name!r} "
                    f"({', '.join(map(str, found))}); rename one, or run each plugin by itself"
                )
            self.read(name, found[0])
        origin = self.sources[name][0]
        spec = ModuleSpec(name, self, origin=origin, is_package=origin.endswith("__init__.py"))
        spec.has_location = True
        return spec

    def read(self, name: str, file: Path) -> None:
        data = file.read_bytes() if file.is_file() else b""
        utf16 = data[:2] in (b"\xff\xfe", b"\xfe\xff")
        text = data.decode("utf-16") if utf16 else importlib.util.decode_source(data)
        self.sources[name] = str(file), text

    def exec_module(self, module: ModuleType) -> None:
        path, text = self.sources[module.__name__]
        linecache.cache[path] = len(text), None, text.splitlines(keepends=True), path
        exec(compile(text, path, "exec"), module.__dict__)

    def install(self, sources: Sources) -> None:
        """Last in line, so that a neighbour never hides an installed package."""
        self.sources.update(sources)
        if self not in sys.meta_path:
            sys.meta_path.append(self)


def _module_in(folder: Path, name: str) -> Path | None:
    """A folder of code counts as a package even without its __init__.py."""
    place = folder.joinpath(*name.split("."))
    candidates = [
        file for file in (place / "__init__.py", place.with_suffix(".py")) if file.is_file()
    ]
    return next(iter(candidates), place / "__init__.py" if any(place.glob("*.py")) else None)


IMPORTER = SourceImporter()
PREFIX = "cachebench_plugin_"


def load_plugins(paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]]) -> list[str]:
    """Run Python files that register plugins. A file that was loaded before is run again.

    A file can import the modules in its own folder. One that raises an error gets an
    `InputWarning`, and the others still load.

    Args:
        paths: The path of a `.py` file, or several.

    Returns:
        The names of the solvers that the files registered.

    Raises:
        InputError: A file does not exist, or two plugins want the same name.
    """
    registry.discover()
    files = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(p) for p in paths]
    if not files:
        return []
    files = list(dict.fromkeys(file.resolve() for file in files))
    for file in files:
        if not file.is_file():
            raise InputError(f"plugin {file}: no such file; give the path of a .py file")
    folders = [file.parent for file in files]
    unloaded = _unload_neighbours()
    kept = [Path(path).parent for path, _ in IMPORTER.sources.values()]
    IMPORTER.folders = list(dict.fromkeys(folders + kept))
    IMPORTER.install({})
    for file in unloaded:
        if file.parent in folders and file not in files and file.is_file():
            _run(file)
    before = registry.entries("solver")
    for file in files:
        _run(file)
    return [
        name for name, entry in registry.entries("solver").items() if entry is not before.get(name)
    ]


def _unload_neighbours() -> list[Path]:
    """Forget them, since they may have been edited. Returns the plugins that went with them."""
    paths = {name: Path(path) for name, (path, _) in IMPORTER.sources.items()}
    neighbours = [name for name in paths if not name.startswith(PREFIX)]
    users = [
        name
        for name in paths
        if name.startswith(PREFIX)
        and any(paths[name].parent in paths[n].parents for n in neighbours)
    ]
    for name in neighbours + users:
        registry.forget(name)
        sys.modules.pop(name, None)
        del IMPORTER.sources[name]
    return [paths[name] for name in users]


def _run(file: Path) -> None:
    name = PREFIX + hashlib.sha256(bytes(file)).hexdigest()[:8]
    name += "_" + "".join(c if c.isalnum() else "_" for c in file.stem)
    registry.forget(name)
    sys.modules.pop(name, None)
    with registry.importing(str(file), name):
        IMPORTER.read(name, file)
        importlib.import_module(name)
