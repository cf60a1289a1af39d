"""What a TARGET names: a suite, one of its instances, an instance file or a trace."""

import copy
import itertools
import logging
import os
import unicodedata
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError, InputWarning, unknown
from ..plugins.registry import entries
from ..problem.instance import Instance
from ..reading.notes import Notes
from .description import Description, SuiteKeys, parse, read_toml
from .recipe import Recipe, placed, share_readings

TargetLike = str | os.PathLike[str] | Instance
Settings = Mapping[str, Any] | None
TRACE_DEFAULTS = {"limits.capacity": "10%", "storage_price.flat": 0, "fetch_price.flat": 1}
COMPRESSED = (".gz", ".bz2", ".xz", ".zst", ".zstd")
LOG = logging.getLogger("cachebench")


@dataclass(frozen=True)
class Target:
    """The last three are a suite's own defaults."""

    recipes: list[Recipe]
    solvers: list[str] | None = None
    seeds: int | None = None
    bound: str | None = None

    def __post_init__(self) -> None:
        share_readings(self.recipes)


def load(target: TargetLike, seed: int = 0, *, settings: Settings = None) -> Instance:
    """The instance in a .toml, .npz or trace file, or at SUITE/INSTANCE, for this seed.

    `settings` override keys of its description, as in {"limits.capacity": "5%"}.
    """
    return next(load_each([only_recipe(target, settings)], seed))


def load_each(recipes: list[Recipe], seed: int) -> Iterator[Instance]:
    for recipe in recipes:
        instance, notes = recipe.build(seed)
        announce(instance.name, notes)
        recipe.release()
        yield instance


def announce(name: str, notes: Notes) -> None:
    if notes.choices:
        LOG.info("%s: chose %s", name, ", ".join(notes.choices))
    for text in notes.warnings:
        warnings.warn(text, InputWarning, stacklevel=3)


def only_recipe(target: TargetLike, settings: Settings = None) -> Recipe:
    recipes = resolve(target, settings).recipes
    if len(recipes) != 1:
        raise InputError(f"{target} holds {len(recipes)} instances; name one, as {recipes[0].name}")
    return recipes[0]


def resolve(target: TargetLike, settings: Settings = None) -> Target:
    """A list among the `settings` is a grid."""
    grid = {k: v if isinstance(v, list) else [v] for k, v in (settings or {}).items()}
    if isinstance(target, Instance):
        if grid:
            raise InputError("settings change a description; build the Instance as you want it")
        return Target([Recipe(target.name, target)])
    if not isinstance(target, str | os.PathLike):
        raise InputError(f"{target!r} is not a target; give a suite's name, a path or an Instance")
    path, suites = Path(target), entries("suite")
    suite, _, member = str(target).partition("/")
    if suite in suites and not os.path.isfile(path):  # noqa: PTH113 (it never raises)
        return _suite(suites[suite].value, read_toml(suites[suite].value), member, grid)
    if path.parent.suffix.lower() == ".toml" and path.parent.is_file():
        return _suite(path.parent, read_toml(path.parent), path.name, grid)
    if not os.path.isfile(path):  # noqa: PTH113
        raise InputError(f"{target} is not a file, and an {unknown('suite', suite, suites)}")
    if path.suffix.lower() == ".toml" and "instances" in (keys := read_toml(path)):
        return _suite(path, keys, "", grid)
    keys, folder, choices = _description(path, grid)
    return Target(_recipes(_stem(path), keys, folder, str(path), grid, choices))


def _stem(path: Path) -> str:
    return (path.with_suffix("") if path.suffix.lower() in COMPRESSED else path).stem


def _description(
    path: Path, grid: Mapping[str, Any]
) -> tuple[dict[str, Any], Path, list[str] | None]:
    if path.suffix.lower() == ".toml":
        return read_toml(path), path.parent, None
    if path.suffix.lower() == ".npz":
        return {"arrays": str(path)}, Path(), None
    keys, choices = {"requests": {"trace": str(path)}}, []
    for key, value in TRACE_DEFAULTS.items():
        section = key if key.startswith("limits") else key.partition(".")[0]
        if not any(given.startswith(section) for given in grid):
            _assign(keys, key, value)
            choices.append(f"{key} = {value!r}".replace("'", '"'))
    return keys, Path(), choices


def _suite(path: Path, keys: dict[str, Any], member: str, grid: dict[str, list[Any]]) -> Target:
    with placed(str(path)):
        suite = parse(SuiteKeys, keys)
    spelled = {unicodedata.normalize("NFC", short): short for short in suite.instances}
    member = spelled.get(unicodedata.normalize("NFC", member), member)
    if member and member not in suite.instances:
        raise InputError(f"suite {path.stem}: {unknown('instance', member, suite.instances)}")
    recipes = []
    for short in [member] if member else suite.instances:
        own, folder, name = dict(suite.instances[short]), path.parent, f"{path.stem}/{short}"
        base: dict[str, Any] = {}
        if "file" in own:
            file = path.parent / str(own.pop("file"))
            base, folder, _ = _description(file, _flat(_merged(suite.defaults, own)))
        whole = _merged(_merged(suite.defaults, base), own) | {"name": name}
        recipes += _recipes(name, whole, folder, f"{path}, instance {short}", grid, None)
    for recipe in recipes:
        recipe.suite = f"{path.stem} v{suite.version}"
    return Target(recipes, suite.solvers, suite.seeds, suite.bound)


def _recipes(
    stem: str,
    keys: dict[str, Any],
    folder: Path,
    place: str,
    given: dict[str, list[Any]],
    choices: list[str] | None,
) -> list[Recipe]:
    """`choices` is None except for a bare trace, whose name shows only what a grid varies."""
    bare = choices is not None
    with placed(place):
        grid = _flat(parse(Description, keys).grid) | given
        for key, values in grid.items():
            if not isinstance(values, list) or not values:
                raise InputError(f"grid.{key} is {values!r}; give a list of values")
        recipes = []
        for values in itertools.product(*grid.values()):
            point, changed = dict(zip(grid, values, strict=True)), copy.deepcopy(keys)
            for key, value in point.items():
                _assign(changed, key, copy.deepcopy(value))
            description = parse(Description, changed)
            # The name keys the draws, and macOS spells an é otherwise than Linux does.
            name = unicodedata.normalize("NFC", description.name or stem)
            suffix = ",".join(f"{k}={v}" for k, v in point.items() if len(grid[k]) > 1 or not bare)
            label = f"{name}[{suffix}]" if suffix else name
            recipes.append(Recipe(label, description, folder, place, name, point, choices or []))
    return recipes


def _assign(keys: dict[str, Any], dotted: str, value: object) -> None:
    *tables, last = dotted.split(".")
    for table in tables:
        if not isinstance(keys.get(table), dict):
            keys[table] = {}
        keys = keys[table]
    # Each kind of slot replaces the other.
    keys.pop(
        {"slot_seconds": "slot_requests", "slot_requests": "slot_seconds"}.get(last, last), None
    )
    if value is not None:
        keys[last] = value


def _flat(tables: Mapping[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in tables.items():
        inner = _flat(value) if isinstance(value, dict) else {"": value}
        flat |= {f"{key}.{rest}" if rest else key: leaf for rest, leaf in inner.items()}
    return flat


def _merged(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """Sections merge key by key. A key's value, even a table, is replaced whole."""
    both = {k for k in over if isinstance(over[k], dict) and isinstance(under.get(k), dict)}
    return {**under, **over} | {key: under[key] | over[key] for key in both}
