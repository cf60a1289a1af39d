"""Packs a solver's class for a worker that may share no disk with this process."""

import copy
import functools
import hashlib
import json
import pickle
import sys
from dataclasses import dataclass
from typing import Any

import cloudpickle

from ..errors import InputError, SolverError
from .code_hash import CodeHash, is_library
from .files import IMPORTER
from .named_files import named_files
from .specs import SolverSpec, plain


@dataclass(frozen=True)
class PackedSolver:
    """A pickled class and its parameters, with the text of the plugin files that it needs.

    Attributes:
        identity: A hash of the code, the parameters' values, and the files that they name. A
            stored run is reused while it stays the same.
        sources: The plugin files' modules, each as its name and its (path, text).
        installed: Whether it is built in, so that the worker has its own copy of the code.
    """

    label: str
    code_hash: str
    identity: str
    pickled: bytes
    sources: tuple[tuple[str, tuple[str, str]], ...]
    installed: bool
    is_policy: bool

    @classmethod
    def of(cls, spec: SolverSpec) -> "PackedSolver":
        code = CodeHash(spec.cls)
        installed = bool(spec.entry.package)
        # Plugin files travel as text. The user's other modules travel inside the pickle.
        local = [
            sys.modules[name]
            for name in code.modules - {"__main__", *IMPORTER.sources}
            if not installed and name in sys.modules and _is_users(name)
        ]
        loose = code.modules & IMPORTER.sources.keys()
        sources = tuple(IMPORTER.sources.items()) if loose else ()
        inputs = [code.value, spec.parameters, *named_files(spec.parameters)]
        values = json.dumps(inputs, sort_keys=True, default=plain)
        identity = hashlib.sha256(values.encode()).hexdigest()[:20]
        pickled, built_in = _pickle(spec, local), spec.entry.built_in
        return cls(spec.label, code.value, identity, pickled, sources, built_in, spec.is_policy)

    def open(self) -> tuple[Any, dict[str, Any]]:
        """The class, and a copy of its parameters that the run is free to change."""
        cls, parameters = _open(self)
        return cls, copy.deepcopy(parameters)


def _is_users(module: str) -> bool:
    package = module.partition(".")[0]
    return not is_library(package) and package not in _plugin_packages()


@functools.cache
def _plugin_packages() -> set[str]:
    from importlib import metadata

    from .registry import ENTRY_POINTS

    return {point.module.partition(".")[0] for point in metadata.entry_points(group=ENTRY_POINTS)}


def _pickle(spec: SolverSpec, by_value: list[Any]) -> bytes:
    for module in by_value:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps((spec.cls, spec.given)))
    except Exception as error:
        raise InputError(
            f"{spec.label} cannot be sent to a worker process ({error}); create that object "
            "inside the class, or put the class in a file and pass it as a plugin"
        ) from None
    finally:
        for module in by_value:
            cloudpickle.unregister_pickle_by_value(module)


@functools.cache
def _open(solver: PackedSolver) -> tuple[Any, dict[str, Any]]:
    IMPORTER.install(dict(solver.sources))
    cls, parameters = pickle.loads(solver.pickled)
    if solver.installed and CodeHash(cls).value != solver.code_hash:
        raise SolverError(
            f"the worker has other code for {solver.label}; "
            "install the same versions of cachebench and Python there"
        )
    return cls, parameters
