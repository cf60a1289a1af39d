"""Plugins in loose files. They travel as text, so that a worker runs what was fingerprinted."""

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
            places = [folder.joinpath(*name.split(".")) for folder in self.folders]
            files = [f for p in places for f in (p / "__init__.py", p.with_suffix(".py"))]
            found = next((file for file in files if file.is_file()), None)
            if found is None:
                return None
            self.read(name, found)
        origin = self.sources[name][0]
        spec = ModuleSpec(name, self, origin=origin, is_package=origin.endswith("__init__.py"))
        spec.has_location = True
        return spec

    def read(self, name: str, file: Path) -> None:
        data = file.read_bytes()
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


IMPORTER = SourceImporter()


def load_plugins(paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]]) -> list[str]:
    """Run each file afresh, and return the names of the solvers that they register."""
    registry.discover()
    files = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(p) for p in paths]
    if not files:
        return []
    before = registry.entries("solver")
    for name in list(IMPORTER.sources):
        if not name.startswith("cachebench_plugin_"):
            registry.forget(name)
            sys.modules.pop(name, None)
            del IMPORTER.sources[name]
    for file in dict.fromkeys(file.resolve() for file in files):
        if not file.is_file():
            raise InputError(f"plugin {file}: no such file; give the path of a .py file")
        name = "cachebench_plugin_" + hashlib.sha256(bytes(file)).hexdigest()[:8]
        name += "_" + "".join(c if c.isalnum() else "_" for c in file.stem)
        registry.forget(name)
        sys.modules.pop(name, None)
        IMPORTER.folders.insert(0, file.parent)
        IMPORTER.install({})
        with registry.importing(str(file), name):
            IMPORTER.read(name, file)
            importlib.import_module(name)
    return [
        name for name, entry in registry.entries("solver").items() if entry is not before.get(name)
    ]
