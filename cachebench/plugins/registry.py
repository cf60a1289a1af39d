"""Everything that plugins have registered, by kind and name."""

import functools
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar

from ..errors import InputError, InputWarning, unknown
from ..solving.offline import OfflineSolver
from ..solving.online_bound import OnlineBound
from ..solving.policy import Policy
from ..solving.request_policy import RequestPolicy
from .protocols import PriceModel, RequestModel, TraceReader
from .study import Study

ENTRY_POINTS = "cachebench.plugins"
DISTRIBUTION = "cachebench-pricing"
KINDS: dict[type, str] = {
    Policy: "solver",
    RequestPolicy: "solver",
    OfflineSolver: "solver",
    OnlineBound: "online bound",
    TraceReader: "format",
    RequestModel: "generator",
    PriceModel: "price model",
    Study: "study",
}
ClassT = TypeVar("ClassT", bound=type)


class NameClash(InputError):
    """Two plugins want one name. Unlike a failed import, this stops the command."""


@dataclass(frozen=True)
class Entry:
    """One registered name.

    Attributes:
        value: A class, or the path of a suite or a price list.
        origin: Where it is defined, which tells a clash from the same definition run again.
        package: The installed distribution whose entry point led here, if any did.
    """

    name: str
    value: Any
    origin: str
    package: str

    @property
    def built_in(self) -> bool:
        return self.package == DISTRIBUTION


_entries: dict[tuple[str, str], Entry] = {}
_loading: list[str] = []
failures: dict[str, str] = {}


def register(name: str) -> Callable[[ClassT], ClassT]:
    """Class decorator: make a solver, or another kind of plugin, known by a name.

    The base class decides the kind: `Policy`, `RequestPolicy`, `OfflineSolver`, `OnlineBound`,
    `TraceReader`, `RequestModel`, `PriceModel` or `Study`. Running the same definition again, as
    in a notebook, replaces the class.

    Args:
        name: What users type, as in `-s NAME`. Any printable text without a colon.

    Returns:
        The decorator, which returns the class unchanged.

    Raises:
        InputError: The name is not valid or belongs to another class of that kind, or the class
            has none of those bases.
    """
    if not isinstance(name, str):
        raise InputError('register needs a name: write @cachebench.register("my-name")')

    def add(cls: ClassT) -> ClassT:
        kinds = [k for base, k in KINDS.items() if isinstance(cls, type) and issubclass(cls, base)]
        if not kinds:
            bases = ", ".join(base.__name__ for base in KINDS)
            raise InputError(f"cannot register {name!r}: derive its class from one of {bases}")
        _add(kinds[0], name, cls, f"{cls.__module__}.{cls.__qualname__}")
        return cls

    return add


def register_suite(path: str | os.PathLike[str]) -> None:
    """Make a suite file known by its stem, so that `run STEM` runs it.

    Args:
        path: A TOML file with a table `instances`. It is read when the suite is used.

    Raises:
        InputError: Another suite has that name.
    """
    _add("suite", Path(path).stem, Path(path), str(path))


def register_price_list(path: str | os.PathLike[str]) -> None:
    """Make a price list file known by its stem, for `prices` and `--prices`.

    Args:
        path: A TOML file with the prices.

    Raises:
        InputError: The name is taken, or holds a "+", which joins the names of two lists.
    """
    name = Path(path).stem
    if "+" in name:
        raise InputError(f"{name!r} cannot name a price list, since '+' joins two; rename {path}")
    _add("price list", name, Path(path), str(path))


def _add(kind: str, name: str, value: object, origin: str) -> None:
    if not name.strip() or name != name.strip() or ":" in name or not name.isprintable():
        raise InputError(f"{name!r} cannot name a {kind}; use printable text without ':'")
    # The same origin again is a notebook cell or a plugin file that was run again.
    if (taken := _entries.get((kind, name))) and taken.origin != origin:
        raise NameClash(
            f"the {kind} name {name!r} is registered by both {taken.origin} and {origin}; "
            "rename one"
        )
    _entries[kind, name] = Entry(name, value, origin, _loading[-1] if _loading else "")


def forget(module: str) -> None:
    """Drop what a module registered, before it runs again or after it has failed."""
    for key in [key for key, entry in _entries.items() if entry.origin.startswith(module + ".")]:
        del _entries[key]


@contextmanager
def importing(label: str, module: str, package: str = "") -> Iterator[None]:
    """Turn a plugin's failure to import into a warning, so that the others still work."""
    failures.pop(label, None)
    _loading.append(package)
    try:
        yield
    except NameClash:
        forget(module)
        raise
    except (Exception, SystemExit) as error:
        forget(module)
        failures[label] = f"{type(error).__name__}: {error}"
        warnings.warn(f"plugin {label} failed to import: {failures[label]}", InputWarning, 3)
    finally:
        _loading.pop()


@functools.cache
def discover() -> None:
    """Import every installed plugin, ours first so that a clash blames the newcomer."""
    points = [(p.dist.name if p.dist else "", p) for p in metadata.entry_points(group=ENTRY_POINTS)]
    for package, point in sorted(points, key=lambda pair: pair[0] != DISTRIBUTION):
        with importing(f"{point.name} ({point.value}, from {package})", point.module, package):
            point.load()
        # Its module may have been imported, and so registered, before this search.
        for key, entry in _entries.items():
            if entry.origin.startswith(point.module + "."):
                _entries[key] = Entry(entry.name, entry.value, entry.origin, package)


def entries(kind: str) -> dict[str, Entry]:
    discover()
    return {name: entry for (found, name), entry in sorted(_entries.items()) if found == kind}


def lookup(kind: str, name: str) -> Entry:
    known = entries(kind)
    if name not in known:
        broken = "".join(f". Plugin {label} failed: {why}" for label, why in failures.items())
        raise InputError(unknown(kind, name, known) + broken)
    return known[name]
