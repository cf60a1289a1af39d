"""What an input turned into, and what happened to it on the way."""

import os
from typing import Any

import numpy as np

from .targets import Settings, TargetLike, only_recipe


def inspect(
    target: TargetLike,
    seed: int = 0,
    *,
    settings: Settings = None,
    ids: bool = False,
    save: str | os.PathLike[str] | None = None,
) -> dict[str, Any]:
    """Facts about one instance, by name. With `ids`, also each file's id in a trace.

    `save` names an .npz file to write the instance to.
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
        "bytes": float(instance.sizes.sum()),
        "sizes": [float(instance.sizes.min()), float(instance.sizes.max())],
        "files larger than the capacity": int((~instance.cacheable).sum()),
    }
    for name in ("storage_price", "fetch_price"):
        ends = getattr(instance, name).extremes()
        facts[name] = [float(ends.min()), float(ends.max())]
    if (rent := instance.capacity_price) is not None:
        facts["capacity_price"] = [float(rent.min()), float(rent.max())]
    facts["discount"] = instance.discount
    for name, limit in vars(instance.limits).items():
        if isinstance(limit, np.ndarray):
            facts[name] = [float(limit.min()), float(limit.max())]
        elif limit is not None and limit is not False:
            facts[name] = limit
    facts |= notes.facts | {"chosen": notes.choices, "warnings": notes.warnings}
    if ids:
        facts["ids"] = None if instance.ids is None else list(map(str, instance.ids.tolist()))
    return facts
