"""Everything that can be named, for `cachebench list`."""

import inspect
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..solving.policy import Policy
from ..solving.request_policy import RequestPolicy
from .parameters import declared
from .registry import entries
from .specs import plain

KINDS = ("solver", "suite", "format", "generator", "price model", "price list")
OF_A_PRICE_LIST = ("about", "currency", "date", "source", "leaves_out")


def catalogue() -> list[dict[str, Any]]:
    """Everything that is registered, built in or from a plugin.

    Returns:
        One dictionary each, with `kind`, `name` and `about`. A suite also has `version` and
        `instances`. A price list has `currency`, `date`, `source`, `leaves_out`, and `prices`,
        which maps keys such as "fetch_price.flat" to their values. The others have `parameters`,
        with their defaults.
    """
    describe: dict[str, Callable[[Any], dict[str, Any]]] = dict.fromkeys(KINDS, _class)
    describe |= {"suite": _suite, "price list": _price_list, "solver": _solver}
    return [
        {"kind": kind, "name": name} | describe[kind](entry.value)
        for kind in KINDS
        for name, entry in entries(kind).items()
    ]


def _keys(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        return {"about": f"Its file {path} cannot be read: {error}"}


def _suite(path: Path) -> dict[str, Any]:
    keys = _keys(path)
    about = {"about": keys.get("about", ""), "version": keys.get("version", 1)}
    return about | {"instances": list(keys.get("instances", ()))}


def _price_list(path: Path) -> dict[str, Any]:
    keys = _keys(path)
    tables = {name: table for name, table in keys.items() if isinstance(table, dict)}
    prices = {f"{name}.{key}": plain(tables[name][key]) for name in tables for key in tables[name]}
    return {key: str(keys.get(key, "")) for key in OF_A_PRICE_LIST} | {"prices": prices}


def _solver(cls: type) -> dict[str, Any]:
    online = issubclass(cls, Policy | RequestPolicy)
    return {"kind": "policy" if online else "offline solver"} | _class(cls)


def _class(cls: type) -> dict[str, Any]:
    parameters = {
        key: "(required)" if p.default is p.empty else plain(p.default)
        for key, p in declared(cls).items()
    }
    about = inspect.cleandoc(cls.__doc__ or "").partition("\n")[0]
    return {"about": about, "parameters": parameters}
