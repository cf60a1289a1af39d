"""Everything that can be named, for `cachebench list`."""

import inspect
import tomllib
from typing import Any

from ..solving.policy import Policy
from ..solving.request_policy import RequestPolicy
from .parameters import declared
from .registry import entries
from .specs import plain

KINDS = ("solver", "suite", "format", "generator", "price model")


def catalogue() -> list[dict[str, Any]]:
    """Each plugin's `kind`, `name`, `about` and `parameters` (with defaults), or `instances`."""
    items = []
    for kind in KINDS:
        for name, entry in entries(kind).items():
            item: dict[str, Any] = {"kind": kind, "name": name}
            if kind == "suite":
                keys = tomllib.loads(entry.value.read_text(encoding="utf-8-sig"))
                item |= {"about": keys.get("about", ""), "version": keys.get("version", 1)}
                items.append(item | {"instances": list(keys.get("instances", ()))})
                continue
            if kind == "solver":
                online = issubclass(entry.value, Policy | RequestPolicy)
                item["kind"] = "policy" if online else "offline solver"
            item["about"] = inspect.cleandoc(entry.value.__doc__ or "").partition("\n")[0]
            item["parameters"] = {
                key: "(required)" if p.default is p.empty else plain(p.default)
                for key, p in declared(entry.value).items()
            }
            items.append(item)
    return items
