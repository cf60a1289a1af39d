"""Instances as .npz files: dense arrays as users write them, or the factors that `save` writes."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import finite, frozen
from ..errors import InputError, unknown
from ..reading.archives import read_arrays, require_version, write_arrays
from .distribution import Distribution, PriceLaw
from .limits import LIMIT_NAMES
from .prices import FEES, PRICES, PriceTable
from .requests import Requests
from .timeline import DETAILS, Timeline

FORMAT_VERSION = 3
PARTS = ("by_slot", "by_file", "by_cell")
__all__ = ["PRICES", "additions", "read_npz", "save_npz"]
REQUIRED = ("sizes", "requests", *PRICES)
OPTIONAL = ("discount", "initial", *LIMIT_NAMES, "capacity_price", "slot_seconds")


def additions(instance: Any) -> dict[str, Any]:
    """What format 2 could not hold, by its name in the file. Most instances have none of it."""
    arrays: dict[str, Any] = {}
    if (timeline := instance.timeline) is not None:
        arrays |= {f"requests.{name}": array for name, array in timeline.details.items()}
        if timeline.end != timeline.slots:
            arrays["requests.end"] = timeline.end
        if timeline.depth is not None:
            arrays["requests.prefix_rule"] = timeline.prefix_rule
    if instance.tracks_copies:
        arrays |= {"max_age": instance.max_age, "max_idle": instance.max_idle}
        for name in FEES:
            arrays |= {f"{name}.{part}": getattr(getattr(instance, name), part) for part in PARTS}
    return arrays


def save_npz(instance: Any, path: str | os.PathLike[str]) -> None:
    """The work of `Instance.save`."""
    if Path(path).suffix.lower() != ".npz":
        raise InputError(f"cannot save an instance as {path}; end the name with .npz")
    arrays: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "sizes": instance.sizes,
        "requests.file": instance.counted.file,
        "discount": instance.discount,
        "initial": instance.initial,
    }
    if instance.timeline is None:
        arrays["requests.slot"] = instance.requests.slot
    else:
        arrays["requests.time"] = instance.timeline.time
    optional = vars(instance.limits) | {name: getattr(instance, name) for name in OPTIONAL[-2:]}
    arrays |= {name: value for name, value in optional.items() if value is not None}
    if (ids := instance.ids) is not None and ids.dtype.kind in "iu":
        arrays["ids"] = ids
    elif ids is not None:  # NumPy would pad every id to the longest.
        arrays["ids.json"] = np.frombuffer(json.dumps(ids.tolist()).encode(), np.uint8)
    for name in PRICES:
        arrays |= {f"{name}.{part}": getattr(getattr(instance, name), part) for part in PARTS}
    if law := instance.distribution:
        arrays |= {f"law.{key}": getattr(law, key) for key in ("starts", "popularity", "caveat")}
        for name in PRICES:
            arrays |= {f"law.{name}.{p}": getattr(getattr(law, name), p) for p in PARTS[:2]}
    write_arrays(path, arrays | additions(instance))


def read_npz(path: Path) -> dict[str, Any]:
    """The arguments of `Instance`."""
    arrays = read_arrays(path)
    if "" in arrays:
        raise InputError(f"{path} holds one array; save {', '.join(REQUIRED)} with numpy.savez")
    given: dict[str, Any] = {}
    if "format_version" in arrays:
        require_version(arrays, FORMAT_VERSION, path)
        try:
            given = _factors(arrays)
        except KeyError as error:
            raise InputError(f"{path} lacks the array {error}; save the instance again") from None
    for name, array in arrays.items():
        if name not in REQUIRED + OPTIONAL:
            raise InputError(f"{path}: {unknown('array', name, REQUIRED + OPTIONAL)}")
        given[name] = array.item() if array.dtype.kind == "U" and array.size == 1 else array
    if missing := [name for name in REQUIRED if name not in given]:
        raise InputError(f"{path} lacks {', '.join(missing)}; it needs {', '.join(REQUIRED)}")
    return given


def _factors(arrays: dict[str, NDArray[Any]]) -> dict[str, Any]:
    sizes = frozen(finite(arrays["sizes"], "sizes"))
    given: dict[str, Any] = {
        name: PriceTable(sizes, *(arrays.pop(f"{name}.{part}") for part in PARTS))
        for name in PRICES + FEES * ("max_age" in arrays)
    }
    given |= {name: arrays.pop(name) for name in ("max_age", "max_idle") if name in arrays}
    slots = len(np.atleast_1d(given["fetch_price"].by_slot))
    file = arrays.pop("requests.file")
    if "requests.time" in arrays:
        names = [name for name in (*DETAILS, "end", "prefix_rule") if f"requests.{name}" in arrays]
        details: dict[str, Any] = {name: arrays.pop(f"requests.{name}") for name in names}
        time = arrays.pop("requests.time")
        given["requests"] = Timeline(file, time, slots, sizes.size, **details)
    else:
        slot = arrays.pop("requests.slot")
        given["requests"] = Requests.from_pairs(slot, file, slots, sizes.size)
    given["ids"] = arrays.pop("ids", None)
    if "ids.json" in arrays:
        try:
            given["ids"] = json.loads(arrays.pop("ids.json").tobytes())
        except ValueError:
            raise InputError("its ids are damaged; save the instance again") from None
    if "law.starts" in arrays:
        storage, fetch = (
            PriceLaw(sizes, *(finite(arrays.pop(f"law.{name}.{p}"), name) for p in PARTS[:2]))
            for name in PRICES
        )
        starts, popularity = frozen(arrays.pop("law.starts")), frozen(arrays.pop("law.popularity"))
        caveat = str(arrays.pop("law.caveat"))
        given["distribution"] = Distribution(starts, popularity, storage, fetch, caveat)
    return given
