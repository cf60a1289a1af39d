"""What an input turned into, and what happened to it on the way."""

import os
from typing import Any

import numpy as np

from ..problem.instance import Instance
from .recipe import FEES, PRICES
from .targets import Settings, TargetLike, only_recipe


def inspect(
    target: TargetLike,
    seed: int = 0,
    *,
    settings: Settings = None,
    ids: bool = False,
    save: str | os.PathLike[str] | None = None,
) -> dict[str, Any]:
    """Show what an input becomes, and all that was dropped, merged or filled in.

    Args:
        target: What `load` takes.
        seed: Which draw of a generated instance.
        settings: Keys of the description to change, as in {"limits.capacity": "5%"}.
        ids: Also list each file's id in a trace, by file number.
        save: An .npz file to write the instance to.

    Returns:
        Facts by name. A pair is a lowest and a highest value. "first requests" words a trace's
        first rows as they were understood, "chosen" lists the defaults that were taken, and
        "warnings" whatever changed the data.

    Raises:
        InputError: The input is bad, or the target holds more than one instance.
    """
    recipe = only_recipe(target, settings)
    instance, notes = recipe.build(seed)
    if save is not None:
        instance.save(save)
    facts: dict[str, Any] = {"instance": instance.name, "fingerprint": instance.fingerprint}
    facts |= {"about": recipe.about} if recipe.about else {}
    facts["slots"] = instance.slots
    facts |= {"slot_seconds": instance.slot_seconds} if instance.slot_seconds else {}
    facts |= {
        "files": instance.files,
        "requests": len(instance.counted),
        "per request": instance.per_request,
        "empty slots": int((np.diff(instance.counted.offsets) == 0).sum()),
        "tokens" if notes.facts.get("size unit") == "tok" else "bytes": float(instance.sizes.sum()),
        "sizes": [float(instance.sizes.min()), float(instance.sizes.max())],
        "files larger than the capacity": int((~instance.cacheable & (instance.sizes > 0)).sum()),
    }
    facts |= {"prices": recipe.price_list.name} if recipe.price_list else {}
    for name in PRICES + FEES * instance.tracks_copies:
        ends = getattr(instance, name).extremes()
        facts[name] = [float(ends.min()), float(ends.max())]
    if (rent := instance.capacity_price) is not None:
        facts["capacity_price"] = [float(rent.min()), float(rent.max())]
    facts |= _expiry(instance) if instance.tracks_copies else {}
    facts["discount"] = instance.discount
    for name, limit in vars(instance.limits).items():
        if isinstance(limit, np.ndarray):
            facts[name] = [float(limit.min()), float(limit.max())]
        elif limit is not None and limit is not False:
            facts[name] = limit
    facts |= notes.facts
    facts |= {"first requests": recipe.first_requests} if recipe.first_requests else {}
    facts |= {"chosen": notes.choices, "warnings": notes.warnings}
    if ids:
        facts["ids"] = None if instance.ids is None else list(map(str, instance.ids.tolist()))
    return facts


def _expiry(instance: Instance) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    unit, scale = ("seconds", instance.slot_seconds) if instance.slot_seconds else ("slots", 1)
    ages = instance.max_age
    if (limited := ages[(ages > 0) & np.isfinite(ages)]).size:
        facts[f"max_age in {unit}"] = [float(limited.min() * scale), float(limited.max() * scale)]
    if np.isfinite(instance.max_idle):
        facts[f"max_idle in {unit}"] = instance.max_idle * scale
    if never := int((ages == 0).sum()):
        facts["files that are never cached"] = never
    return facts
