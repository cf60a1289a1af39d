"""A fingerprint of the code that a solver can reach, so that only an edited solver reruns."""

import contextlib
import dis
import functools
import hashlib
import importlib
import importlib.util
import re
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from ..compiling.reach import nested_code
from .registry import NameClash

_INSTALLED = tuple({sysconfig.get_path(key) for key in ("stdlib", "purelib", "platlib")})
_CLASS_BOOKKEEPING = re.compile(
    r"__(module|doc|dict|weakref|firstlineno|annotations|annotate\w*|slotnames|dataclass_\w+)__"
    r"|_abc_impl|__abstractmethods__"
)


class CodeHash:
    """Follows a class to its bases, and to the functions, classes and values that its code names.

    It reads bytecode, so comments and line numbers do not count, and it works in a notebook.
    It follows the class's own package and the user's modules, but not installed libraries.
    """

    def __init__(self, cls: type) -> None:
        self.modules: set[str] = set()
        self._package = cls.__module__.partition(".")[0]
        self._seen: dict[int, object] = {}
        self._digest = hashlib.sha256()
        self._visit(cls)
        self.value = self._digest.hexdigest()[:20]

    def _note(self, *facts: object) -> None:
        self._digest.update(re.sub(r" at 0x[0-9a-fA-F]+", "", repr(facts)).encode(errors="replace"))

    def _follows(self, module: str | None) -> bool:
        package = (module or "").partition(".")[0]
        if package == "cachebench" or (package != self._package and is_library(package)):
            return False
        self.modules.add(module or "")
        return True

    def _visit(self, value: Any) -> None:
        if value is None or isinstance(value, bool | int | float | complex | str | bytes):
            self._digest.update(repr(value).encode(errors="replace") + b";")
        elif isinstance(value, tuple):
            self._visit_all("tuple", value)
        elif isinstance(value, set | frozenset):
            self._visit_all("set", sorted(value, key=repr))
        elif id(value) not in self._seen:
            self._seen[id(value)] = value
            self._visit_object(value)
        else:
            self._note("again", list(self._seen).index(id(value)))

    def _visit_all(self, kind: str, values: Any) -> None:
        self._note(kind, len(values))
        for value in values:
            self._visit(value)

    def _visit_object(self, value: Any) -> None:
        if isinstance(value, list | dict):
            self._visit_all("items", list(value.items()) if isinstance(value, dict) else value)
        elif isinstance(value, np.ndarray):
            self._note(value.shape, value.dtype.str)
            self._visit(value.tolist() if value.dtype.hasobject else _sha(value.tobytes()))
        elif isinstance(value, ModuleType):
            # Held as a value, so any of its names may be read.
            own = vars(value).items() if self._follows(value.__name__) else ()
            self._visit(tuple(item for item in own if not item[0].startswith("__")))
        elif isinstance(value, type):
            self._visit_class(value)
        elif isinstance(value, FunctionType):
            self._visit_function(value)
        elif isinstance(value, MethodType):
            self._visit((value.__func__, value.__self__))
        elif isinstance(value, property):
            self._visit((value.fget, value.fset))
        elif isinstance(value, functools.partial):
            self._visit((value.func, value.args, value.keywords))
        elif isinstance(value, functools.cached_property):
            self._visit(value.func)
        elif hasattr(value, "__wrapped__"):
            self._visit(value.__wrapped__)
        elif self._follows(type(value).__module__) and hasattr(value, "__dict__"):
            self._visit((type(value), vars(value)))
        else:
            self._note(type(value).__qualname__, _state(value))

    def _visit_class(self, cls: type) -> None:
        if not self._follows(cls.__module__):
            self._note(cls.__module__, cls.__qualname__)
            return
        members = [item for item in vars(cls).items() if not _CLASS_BOOKKEEPING.fullmatch(item[0])]
        self._visit((cls.__bases__, *sorted(members, key=lambda item: item[0])))

    def _visit_function(self, function: FunctionType) -> None:
        cells = []
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):  # An empty cell.
                cells.append(cell.cell_contents)
        if not self._follows(function.__globals__.get("__name__")):
            self._note(function.__module__, function.__qualname__)
            overloads = list(getattr(function, "registry", {}).values())  # Of singledispatch.
            self._visit((getattr(function, "__wrapped__", None), *overloads))
            return
        self._visit((function.__defaults__, function.__kwdefaults__, vars(function), *cells))
        for code in nested_code(function.__code__):
            self._note(code.co_varnames)
            steps = _steps(code)
            for index, step in enumerate(steps):
                # By value rather than by index, so that a docstring moves nothing.
                if step.opcode in dis.hasconst and not isinstance(step.argval, CodeType):
                    self._visit((step.opname, step.argval))
                else:
                    self._note(step.opname, step.argval if step.opcode in dis.hasname else step.arg)
                if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                    self._visit_global(function.__globals__.get(step.argval), steps[index + 1 :])
            self._visit(tuple(self._imported(steps, function.__globals__.get("__package__"))))

    def _visit_global(self, value: Any, later: list[dis.Instruction]) -> None:
        """Of `module.name`, only that name counts."""
        for step in later:
            by_name = step.opname in ("LOAD_ATTR", "LOAD_METHOD")
            if not (by_name and isinstance(value, ModuleType) and self._follows(value.__name__)):
                break
            value = vars(value).get(step.argval)
        self._visit(value)

    def _imported(self, steps: list[dis.Instruction], package: str | None) -> Iterator[ModuleType]:
        """The modules of the user's that these steps import when they run."""
        for index, step in enumerate(steps):
            if step.opname == "IMPORT_NAME":
                # A failing import is reported by the run that meets it.
                with _unless_clash():
                    relative = "." * steps[index - 2].argval + step.argval
                    name = importlib.util.resolve_name(relative, package)
                    if self._follows(name):
                        __import__(name, fromlist=steps[index - 1].argval or ())
                        yield importlib.import_module(name)


@contextlib.contextmanager
def _unless_clash() -> Iterator[None]:
    try:
        yield
    except NameClash:
        raise
    except Exception:
        return


def is_library(package: str) -> bool:
    """Is this top-level module part of Python, or installed into it?"""
    if package in sys.stdlib_module_names:
        return True
    if package in sys.modules:
        origin = getattr(sys.modules[package], "__file__", None)
    else:
        spec = importlib.util.find_spec(package) if package else None
        origin = spec.origin if spec else None
    if package == "__main__" or not origin:
        return False
    return origin.startswith(_INSTALLED) or "site-packages" in Path(origin).parts


@functools.lru_cache(maxsize=4096)  # Solvers share most of their code.
def _steps(code: CodeType) -> list[dis.Instruction]:
    return [s for s in dis.get_instructions(code) if s.opname not in ("NOP", "EXTENDED_ARG")]


def _sha(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _state(value: object) -> str:
    """A library's object, such as a trained model, counts by its pickled contents."""
    import cloudpickle

    try:
        return _sha(cloudpickle.dumps(value))
    except Exception:
        return ""
