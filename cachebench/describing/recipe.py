"""A description with its place on disk: it builds one instance for each seed."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats, Mask, scalar
from ..errors import InputError
from ..plugins.protocols import PriceContext
from ..problem.amounts import parse_amount
from ..problem.distribution import Distribution, PriceLaw
from ..problem.instance import Instance, cautions
from ..problem.npz import PRICES, read_npz
from ..randomness import keyed_rng
from ..reading.notes import Notes
from ..reading.source import Source
from .description import Description, GeneratorKeys, PriceKeys, TraceKeys, parse
from .generating import Streams, by_file, draw_requests
from .locations import locate
from .pricing import Pricing, build_price, by_slot, is_random
from .trace import Trace
from .traces.formats import read_trace
from .traces.sizing import made_up_sizes, sizes_in_words


@dataclass(eq=False)
class Reading:
    """A trace, kept for the next seed and for the other recipes that read it alike."""

    kept: tuple[Trace, Notes] | None = None


@dataclass(eq=False)
class Recipe:
    """`settings` are the keys that a grid or the caller changed. They leave the draws alone."""

    name: str
    description: Description | Instance
    folder: Path = Path()
    place: str = ""
    stream_name: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    choices: list[str] = field(default_factory=list)
    suite: str = ""
    reading: Reading = field(default_factory=Reading)

    @property
    def about(self) -> str:
        if isinstance(self.description, Instance):
            return ""
        with placed(self.place):
            return " ".join([self.description.about, *_made_up(self.description)]).strip()

    @cached_property
    def random(self) -> bool:
        """Does the seed change the instance?"""
        keys = self.description
        if isinstance(keys, Instance):
            return False
        with placed(self.place):
            drawn = any(
                is_random(getattr(keys, name), name) for name in (*PRICES, "capacity_price")
            )
        return drawn or "generator" in (keys.requests or {})

    def build(self, seed: int) -> tuple[Instance, Notes]:
        notes, keys = Notes(), self.description
        with placed(self.place):
            instance = keys if isinstance(keys, Instance) else self._build(keys, seed, notes)
        notes.choices += self.choices
        notes.warnings += [f"{self.name}: {caution}" for caution in cautions(instance)]
        pinned = None if isinstance(keys, Instance) or self.settings or seed else keys.fingerprint
        if pinned and pinned != instance.fingerprint:
            notes.warnings.append(
                f"{self.name} has the fingerprint {instance.fingerprint}, not the pinned {pinned}, "
                "so its results are not comparable with published ones"
            )
        return instance, notes

    def _build(self, keys: Description, seed: int, notes: Notes) -> Instance:
        def streams(purpose: str) -> np.random.Generator:
            return keyed_rng("instance", self.stream_name, seed, purpose)

        if (keys.arrays is None) == (keys.requests is None):
            raise InputError('give either a [requests] table, or arrays = "FILE.npz"')
        if keys.sizes is not None and keys.arrays is not None:
            raise InputError("an .npz file holds its own sizes; remove `sizes`")
        law = None
        if keys.arrays is not None:
            if keys.storage_price or keys.fetch_price:
                raise InputError("an .npz file holds its own prices; remove the price keys")
            given = read_npz(self._path(keys.arrays))
            notes.facts["format"] = "npz"
            slots, seconds = _slots_in(given["requests"]), given.get("slot_seconds")
            given |= _rent(keys, self._pricing(slots, seconds, None, streams, notes))
        elif "generator" in (keys.requests or {}):
            generator = parse(GeneratorKeys, keys.requests, "requests")
            requests, *law = draw_requests(generator, streams)
            term = 1.0 if keys.sizes is None else keys.sizes
            sizes = by_file(term, generator.files, "sizes", streams, whole=True)
            trace = Trace(sizes, requests, slot_seconds=generator.slot_seconds)
            notes.facts["generator"] = generator.generator
            given = self._priced(keys, trace, law, streams, notes)
        else:
            trace = self._trace(keys, notes)
            given = self._priced(keys, trace, None, streams, notes)
        given |= keys.limits.model_dump(exclude_unset=True)
        if keys.discount is not None:
            given["discount"] = keys.discount
        if keys.initial is not None:
            given["initial"] = _initial(keys.initial, np.asarray(given["sizes"], dtype=float))
        return Instance(**given, name=self.name)

    def _trace(self, keys: Description, notes: Notes) -> Trace:
        given = keys.requests or {}
        if "trace" not in given:
            raise InputError(f"[requests] has the keys {list(given)}; give `trace` or `generator`")
        made_up = _made_up(keys)
        if given.get("per_request") and any(
            getattr(keys, n) and getattr(keys, n).factors for n in PRICES
        ):
            raise InputError(
                "`factors` make a price differ in every slot and file, so that the work of "
                "per_request would be requests x files; remove one of the two"
            )
        if self.reading.kept is None:
            own, said = parse(TraceKeys, given, "requests"), Notes()
            self.reading.kept = read_trace(self._path(own.trace), own, said), said
        trace, said = self.reading.kept
        notes.absorb(said)
        notes.warnings += [f"{given['trace']}: {text}" for text in made_up]
        if keys.sizes is None:
            return trace
        if trace.sized:
            raise InputError(f"{given['trace']} has its own sizes; remove `sizes`")
        return replace(trace, sizes=made_up_sizes(keys.sizes, trace.ids))

    def release(self) -> None:
        """Forget the trace, unless a later recipe needs it."""
        self.reading = Reading()

    def _pricing(
        self, slots: int, seconds: Any, start: float | None, streams: Streams, notes: Notes
    ) -> Pricing:
        def source(path: str) -> Source:
            return Source(self._path(path), notes)

        length = None if seconds is None else scalar(seconds, "slot_seconds")
        context = PriceContext(slots, length, start, streams("prices"), source)
        return Pricing(context, streams, notes.warnings.append)

    def _priced(
        self, keys: Description, trace: Trace, law: list[Any] | None, streams: Streams, notes: Notes
    ) -> dict[str, Any]:
        slots = trace.requests.slots
        pricing = self._pricing(slots, trace.slot_seconds, trace.start_time, streams, notes)
        given: dict[str, Any] = trace.arguments() | _rent(keys, pricing)
        laws = {}
        for name in PRICES:
            price = getattr(keys, name) or PriceKeys()
            given[name], laws[name] = build_price(price, name, trace.sizes, pricing)
        if law is not None:
            fitted = " and ".join(name for name in PRICES if laws[name] is None)
            given["distribution"] = Distribution(
                law[0],
                law[1],
                laws["storage_price"] or PriceLaw.fitted(given["storage_price"]),
                laws["fetch_price"] or PriceLaw.fitted(given["fetch_price"]),
                fitted and f"the law of {fitted} is only fitted, as slots depend on each other",
            )
        return given

    def _path(self, written: str) -> Path:
        return locate(written, self.folder)


def share_readings(recipes: list[Recipe]) -> None:
    """Those that would read a trace alike read it once."""
    readings: dict[tuple[Path, str], Reading] = {}
    for recipe in recipes:
        if isinstance(recipe.description, Description):
            keys = repr(sorted((recipe.description.requests or {}).items()))
            recipe.reading = readings.setdefault((recipe.folder, keys), recipe.reading)


@contextlib.contextmanager
def placed(place: str) -> Iterator[None]:
    """Name the file in any refusal that does not name it yet."""
    try:
        yield
    except InputError as error:
        if not place or str(error).startswith(place):
            raise
        raise InputError(f"{place}: {error}") from None
    except MemoryError:
        raise InputError(f"{place} does not fit in memory; use fewer slots or files") from None


def _rent(keys: Description, pricing: Pricing) -> dict[str, Floats]:
    if keys.capacity_price is None:
        return {}
    return {
        "capacity_price": by_slot(keys.capacity_price.per_size, "capacity_price.per_size", pricing)
    }


def _slots_in(requests: Any) -> int:
    return int(requests.slots if hasattr(requests, "slots") else len(np.atleast_1d(requests)))


def _made_up(keys: Description) -> list[str]:
    """What a trace was given that it does not hold."""
    if "trace" not in (given := keys.requests or {}):
        return []
    said = [] if keys.sizes is None else [sizes_in_words(keys.sizes)]
    if "requests_per_second" in given:
        rate = given["requests_per_second"]
        said.append(f"Times are made up: {rate} request{'s' * (rate != 1)} a second.")
    return said


def _initial(value: list[int] | str, sizes: Floats) -> Mask:
    """File numbers, or an amount that the first files fill."""
    if isinstance(value, str):
        return np.cumsum(sizes) <= parse_amount(value, float(sizes.sum()), "initial")
    for number in value:
        if not 0 <= number < sizes.size:
            raise InputError(
                f"initial lists {number}; give file numbers from 0 to {sizes.size - 1}"
            )
    return np.isin(np.arange(sizes.size), value)
