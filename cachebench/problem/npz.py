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
from .instance import Instance
from .limits import LIMIT_NAMES
from .prices import PriceTable
from .requests import Requests
from .timeline import Timeline

FORMAT_VERSION = 2
PRICES = ("storage_price", "fetch_price")
PARTS = ("by_slot", "by_file", "by_cell")
REQUIRED = ("sizes", "requests", *PRICES)
OPTIONAL = ("discount", "initial", *LIMIT_NAMES, "capacity_price", "slot_seconds")


def save_npz(instance: Instance, path: str | os.PathLike[str]) -> None:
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
    write_arrays(path, arrays)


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
        for name in PRICES
    }
    slots = len(np.atleast_1d(given["fetch_price"].by_slot))
    file = arrays.pop("requests.file")
    if "requests.time" in arrays:
        given["requests"] = Timeline(file, arrays.pop("requests.time"), slots, sizes.size)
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
