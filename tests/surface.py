"""The public surface as data. `python -m tests.surface` prints it, to be pinned at a release."""

import dataclasses
import inspect
import json

import typer

import cachebench as cb
import cachebench.gym
from cachebench.cli.main import app


def parameters(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def members(cls):
    """Each public member's parameters, or None for an attribute."""
    found = {f.name: None for f in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else {}
    for base in reversed(cls.__mro__):
        for name in vars(base) if base.__module__.startswith("cachebench") else ():
            if name == "__init__" or not name.startswith("_"):
                value = getattr(cls, name)
                found[name] = parameters(value) if callable(value) else None
    return {name: value for name, value in found.items() if not name.startswith("_") or value}


def surface():
    names = {}
    for module in (cb, cachebench.gym):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            names[path] = None if inspect.isclass(value) else parameters(value)
            if inspect.isclass(value):
                names |= {f"{path}.{member}": found for member, found in members(value).items()}
    flags = {
        name: {"arguments": [p.name for p in command.params if p.param_type_name == "argument"]}
        | {o: int(not p.is_flag) for p in command.params for o in p.opts if o[0] == "-"}
        for name, command in typer.main.get_command(app).commands.items()
    }
    plugins = {
        f"{item['kind']} {item['name']}": item.get("parameters")
        or dict.fromkeys(item.get("instances", ()))
        for item in cb.catalogue()
    }
    return {"names": names, "flags": flags, "plugins": plugins}


if __name__ == "__main__":
    parts = (
        f"{json.dumps(part)}: {{\n"
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        for part, entries in surface().items()
    )
    print("{" + ",\n".join(parts) + "}")
