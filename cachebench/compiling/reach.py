"""A hash of all that numba bakes into a function's machine code.

Numba watches only the function's own file. It would keep a stale copy of an array, a constant or
a helper that comes from another one.
"""

import enum
import hashlib
import re
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

# Their versions are part of the key.
_VERSIONED = {"numba", "llvmlite", "numpy", *sys.stdlib_module_names}


def reach(*values: object) -> str:
    digest, seen = hashlib.sha256(), set[object]()
    for fact in _facts(values, (), seen):
        digest.update(fact if isinstance(fact, bytes) else repr(fact).encode(errors="replace"))
    return digest.hexdigest()


def nested_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


def _facts(value: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[object]:
    """`names` are those in the code that holds the value: it can read no others of a module."""
    if isinstance(value, tuple | list):
        yield len(value), getattr(value, "_fields", None)
        for item in value:
            yield from _facts(item, names, seen)
    elif isinstance(value, np.ndarray | np.generic):
        yield value.shape, value.dtype.descr
        yield value.tobytes()
    elif isinstance(value, frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, ModuleType):
        yield value.__name__
        if _is_own(value.__name__) and (value, names) not in seen:
            seen.add((value, names))
            yield from _facts([vars(value).get(name) for name in names], names, seen)
    elif isinstance(value, FunctionType):
        yield value.__qualname__
        if _is_own(value.__globals__.get("__name__")) and value not in seen:
            seen.add(value)
            yield from _function_facts(value, seen)
    elif isinstance(value, type):
        yield value.__qualname__, getattr(value, "_fields", None)
        yield from _facts(_class_parts(value), names, seen)
    elif source := _source_of(value):
        yield sorted((k, str(v)) for k, v in getattr(value, "targetoptions", {}).items())
        yield getattr(value, "reorder_sums", None)
        yield from _facts(source, names, seen)
    elif not isinstance(value, CodeType):
        yield re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))


def _is_own(module: str | None) -> bool:
    return (module or "").partition(".")[0] not in _VERSIONED or module == "__main__"


def _function_facts(function: FunctionType, seen: set[object]) -> Iterator[object]:
    codes = list(nested_code(function.__code__))
    names = tuple(name for code in codes for name in code.co_names)
    yield [(code.co_code, code.co_names, code.co_varnames) for code in codes]
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    named = [function.__globals__.get(name) for name in names]
    constants = [code.co_consts for code in codes]
    yield from _facts([constants, function.__defaults__, cells, named], names, seen)


def _source_of(value: Any) -> Any:
    """The Python function behind a kernel, or behind one of numba's compiled wrappers."""
    wrapper = getattr(value, "_dispatcher", value)
    return next(filter(None, (getattr(wrapper, a, None) for a in ("py_func", "_pyfunc"))), None)


def _class_parts(cls: type) -> list[Any]:
    if issubclass(cls, enum.Enum):
        return [(member.name, member.value) for member in cls]
    if jitted := getattr(cls, "class_type", None):
        getters = [each for pair in jitted.jit_props.values() for each in pair.values()]
        return [str(jitted.struct), *jitted.jit_methods.values(), *getters]
    return list(getattr(cls, "_field_defaults", {}).values())
