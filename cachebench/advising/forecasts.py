"""Bills one log at one set of prices, under any setting, by calling `run`."""

import contextlib
import logging
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..describing.price_lists import PRICE_SECTIONS
from ..describing.recipe import Reading, Recipe
from ..describing.targets import resolve
from ..describing.traces.assembly import NO_OPERATIONS
from ..errors import InputError, InputWarning, SolverError
from ..plugins.registry import entries
from ..problem.instance import Instance
from ..problem.prices import Price, PriceTable
from ..proofs.duality import proven_bound
from ..running.experiment import Runner
from . import amounts
from .search import TIE

CAPACITY, MAX_IDLE = "limits.capacity", "expiry.max_idle"
# From the warning of the readers whose sizes count a response's headers.
WITH_HEADERS = "its sizes include the headers"
KEY_VALUE_FORMATS = ("redis-monitor", "twitter", "meta-kv")
# nginx keeps expired copies. That is modelled only where it loses more than this share of hits.
NGINX_LRU, SLIGHT_LOSS = "lru:keep_expired=true", 0.01
URL = r"(https?://)?[\w.:-]*/"
LOG = logging.getLogger("cachebench")


@dataclass(frozen=True)
class Setting:
    """A policy with a capacity, and with the seconds after which it drops an unused copy."""

    policy: str = "lru"
    capacity: float | None = None
    idle: float | None = None

    @property
    def solver(self) -> str:
        """What `run -s` takes to give the same bill."""
        return self.policy if self.idle is None else f"ttl:seconds={self.idle:.12g}"


@dataclass(frozen=True)
class Forecast:
    """A setting's bill for the span of the log, from an empty cache.

    `cost` includes `least_size_rent`, for the part of the least billed size that is not used.
    """

    setting: Setting
    cost: float
    capacity_cost: float
    storage_cost: float
    hit_ratio: float
    byte_hit_ratio: float
    least_size_rent: float = 0.0


class Forecaster:
    """One log at one set of prices. Those that share a `Reading` read the log once.

    Attributes:
        instance: The log with its prices. Its capacity is of no meaning.
        notes: What reading the log dropped or assumed.
        headers_change_sizes: Whether sizes that include headers were taken for new content, and
            the user has not said if that is right.
        names: The instances that lru has run on, for the report.
    """

    def __init__(
        self, target: Any, settings: dict[str, Any], reading: Reading, runner: Runner
    ) -> None:
        self._target, self._settings = target, settings
        self._reading, self._runner = reading, runner
        self._known: dict[Setting, Forecast] = {}
        self.names: list[str] = []
        recipe = self._recipe({})
        self.price_list = recipe.price_list
        self._stem = recipe.name.partition("[")[0]
        _require_prices(recipe)
        if recipe.description.capacity_price is not None:
            recipe = self._recipe({CAPACITY: "100%"})
        self.instance, self.notes = recipe.build(0)
        _require_a_plain_log(self.instance)
        if not self.unit:
            _refuse_prices_per_byte(recipe)
        requests = recipe.description.requests
        versions = requests.get("versions") if isinstance(requests, dict) else None
        warned = any(WITH_HEADERS in text for text in self.notes.warnings)
        self.headers_change_sizes = warned and versions is None and bool(self.size_changes)
        # Operations count here unasked, so a log that has none is no cause for a warning.
        moot = [NO_OPERATIONS] + [WITH_HEADERS] * (not self.size_changes)
        for notes in (self.notes, *(notes for _, notes in reading.kept.values())):
            notes.warnings[:] = [
                text for text in notes.warnings if not any(m in text for m in moot)
            ]

    @property
    def size_changes(self) -> int:
        """How often a new size was taken for new content."""
        return int(self.notes.facts.get("changes of size", 0))

    @property
    def currency(self) -> str:
        """From the price list, or else from a price that was written as in "$0.09/GB"."""
        if self.price_list and self.price_list.currency:
            return self.price_list.currency
        written = (str(value) for key, value in self._settings.items() if "_price" in key)
        marks = (re.match(r"[^/]*?([$€£¥]|\b[A-Z]{3}\b)\s*[\d.e-]*\s*/", text) for text in written)
        return next((mark[1] for mark in marks if mark), "")

    @cached_property
    def unit(self) -> str:
        """What sizes count: "B", "tok", or nothing if the trace has no sizes."""
        if self.notes.facts.get("size unit") == "tok":
            return "tok"
        return "" if self.instance.sizes.max() <= 1 else "B"

    @property
    def seconds(self) -> float | None:
        """The span of the log, if it has times."""
        length = self.instance.slot_seconds
        return None if length is None else float(self.instance.lengths.sum() * length)

    @cached_property
    def server(self) -> str:
        """Which server the log looks like: "nginx", "redis", or nothing if it could be either."""
        form, ids = str(self.notes.facts.get("format")).partition(",")[0], self.instance.ids
        some = [] if ids is None else [str(each) for each in ids[:20].tolist()]
        if form in KEY_VALUE_FORMATS:
            return "redis"
        if form == "access-log" or (some and all(re.match(URL, text) for text in some)):
            return "nginx"
        line = self.instance.timeline
        return "redis" if line is not None and line.ttl is not None else ""

    @property
    def max_idle(self) -> float | None:
        """The seconds after which the description or the price list drops an idle copy."""
        idle = self.instance.max_idle * (self.instance.slot_seconds or math.inf)
        return round(idle, 6) if math.isfinite(idle) else None

    @property
    def expires(self) -> bool:
        """Whether any copy has a limited life, or any file may not be cached."""
        line, sized = self.instance.timeline, self.instance.sizes > 0
        if self.unit == "tok":
            # The end of a prompt that no block lists is never cached, whatever the user gave.
            sized &= self.instance.max_age > 0
        own = line is not None and line.ttl is not None and np.isfinite(line.ttl).any()
        return bool(own or self.max_idle or np.isfinite(self.instance.max_age[sized]).any())

    @property
    def rents_capacity(self) -> bool:
        return self.instance.capacity_price is not None and bool(self.instance.capacity_price.any())

    @property
    def rents_contents(self) -> bool:
        return bool(self.instance.storage_price.extremes().any())

    @cached_property
    def least_billed_size(self) -> float:
        """The size that the price list rents even if the cache holds less, or 0."""
        written = self.price_list and self.price_list.least_billed_size
        return (self.amount(written) or 0.0) if written else 0.0

    def rent_short_of_least(self, paid: float) -> float:
        """What the least billed size adds, at the least, to a rent that was `paid`."""
        given = self.instance
        rates = given.storage_price.by_slot[:, 0]
        if given.capacity_price is not None:
            rates = rates + given.capacity_price
        least = self.least_billed_size * float(np.sum(given.lengths * rates))
        return least - paid if least > paid * (1 + TIE) else 0.0

    @property
    def room_for_all(self) -> float:
        return float(self.instance.sizes.sum())

    def forecasts(self, settings: Sequence[Setting]) -> list[Forecast]:
        fresh = [setting for setting in dict.fromkeys(settings) if setting not in self._known]
        if named := [self._in_words(setting) for setting in fresh if setting.policy != "never"]:
            under = f" under {self.price_list.name}" if self.price_list else ""
            LOG.info("Trying %s%s", ", ".join(named), under)
        for policy in dict.fromkeys(setting.policy for setting in fresh):
            self._run([setting for setting in fresh if setting.policy == policy])
        return [self._known[setting] for setting in settings]

    def as_served(self, setting: Setting) -> Setting:
        """A setting of lru, with nginx's own way of running it if that hits clearly less."""
        if self.server != "nginx" or not setting.capacity or self.rents_contents:
            return setting
        ages = self.instance.ages
        if not np.isfinite(ages[ages > 0]).any():
            return setting
        plain, kept = self.forecasts([setting, replace(setting, policy=NGINX_LRU)])
        return kept.setting if plain.hit_ratio - kept.hit_ratio > SLIGHT_LOSS else setting

    @property
    def tried(self) -> list[Forecast]:
        return list(self._known.values())

    def no_cache(self) -> Forecast:
        """Without a cache, nobody would rent a capacity."""
        (found,) = self.forecasts([Setting("never")])
        return replace(found, cost=found.cost - found.capacity_cost, capacity_cost=0.0)

    def amount(self, capacity: float | str) -> float | None:
        """A capacity as a user writes it, such as "16m" or "5%", in the unit of the sizes."""
        return self._recipe({CAPACITY: capacity}).build(0)[0].limits.capacity

    def build(self, setting: Setting) -> Instance:
        return self._recipe(self._keys(setting)).build(0)[0]

    def lower_bound(self) -> float:
        """A proof that holds for every policy, capacity and time to live at once.

        A cache never holds more than its capacity, so its rent for the capacity is at least the
        same rent on its contents. Billing that instead leaves no limit, and the files can then be
        solved exactly, one by one. Any cache also pays for the least billed size, on top of the
        least that fetches and fees can cost.
        """
        given = self.instance
        rent = given.storage_price
        if given.capacity_price is not None:
            moved = Price(per_size=given.capacity_price[:, None])
            by_slot = PriceTable.of(moved, given.slots, given.sizes, "capacity_price").by_slot
            rent = replace(rent, by_slot=rent.by_slot + by_slot)
        bound = self._optimum_at(rent)
        if least := self.rent_short_of_least(0.0):
            bound = max(bound, min(self.no_cache().cost, least + self._optimum_at(0.0)))
        return bound

    def _optimum_at(self, rent: PriceTable | float) -> float:
        given = self.instance
        assert given.timeline is not None
        copies = ("write_price", "hit_price", "max_age", "max_idle") * given.tracks_copies
        relaxed = Instance(
            given.sizes, given.timeline, rent, given.fetch_price, initial=given.initial,
            **{name: getattr(given, name) for name in copies},
        )  # fmt: skip
        return proven_bound(relaxed, {})

    def _keys(self, setting: Setting) -> dict[str, Any]:
        keys: dict[str, Any] = {}
        if (capacity := setting.capacity) is not None:
            exact = amounts.size(capacity, "B", 15).replace(" ", "").replace(",", "")
            keys[CAPACITY] = exact if self.unit == "B" else capacity
        elif self.instance.capacity_price is not None:
            # A price for capacity needs a capacity. No rent for it is counted from this run.
            keys[CAPACITY] = 0 if setting.policy == "never" else math.ceil(self.room_for_all)
        # As a key of the instance, a time to live makes a curve in the report.
        return keys | ({} if setting.idle is None else {MAX_IDLE: f"{setting.idle:.12g} s"})

    def _recipe(self, keys: dict[str, Any]) -> Recipe:
        recipes = resolve(self._target, self._settings | {CAPACITY: None} | keys).recipes
        if len(recipes) != 1:
            raise InputError(
                f"advise takes one trace, and this is a grid or a suite of {len(recipes)}; give "
                "each key one value, and compare prices by repeating --prices"
            )
        recipes[0].reading = self._reading
        return recipes[0]

    def _run(self, settings: list[Setting]) -> None:
        recipes = []
        stem = self._stem + (f" at {self.price_list.name}" if self.price_list else "")
        for setting in settings:
            recipe = self._recipe(keys := self._keys(setting))
            point = ",".join(f"{key}={value}" for key, value in keys.items())
            recipe.name = f"{stem}[{point}]" if point else stem
            recipes.append(recipe)
        with _without_notes():
            rows = self._runner.run(recipes, settings[0].policy, 1, bound=False)
        columns = ["cost", "capacity_cost", "storage_cost", "hit_ratio", "byte_hit_ratio"]
        by_name = rows.set_index("instance")[["status", "message", *columns]].to_dict("index")
        for setting, recipe in zip(settings, recipes, strict=True):
            row = by_name[recipe.name]
            if row["status"] != "ok":
                raise SolverError(f"{setting.policy} failed on {recipe.name}: {row['message']}")
            cost, capacity, storage, hits, byte_hits = (
                0.0 if math.isnan(row[name]) else float(row[name]) for name in columns
            )
            least = self.rent_short_of_least(capacity + storage) * (setting.policy != "never")
            found = Forecast(setting, cost + least, capacity, storage, hits, byte_hits, least)
            self._known[setting] = found
            self.names += [recipe.name] * (setting.policy in ("lru", NGINX_LRU))

    def _in_words(self, setting: Setting) -> str:
        room = (
            "" if setting.capacity is None else f" at {amounts.size(setting.capacity, self.unit)}"
        )
        return setting.solver + room


@contextlib.contextmanager
def _without_notes() -> Iterator[None]:
    """The notes on the input are told once, and not again for every setting."""
    disabled, LOG.disabled = LOG.disabled, True
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            yield
    finally:
        LOG.disabled = disabled


def _require_prices(recipe: Recipe) -> None:
    keys = recipe.description
    if isinstance(keys, Instance) or "trace" not in (keys.requests or {}):
        raise InputError(f"{recipe.name} has no trace; give advise a log, or a description of one")
    if recipe.price_list or (keys.fetch_price is not None and keys.fetch_price.model_fields_set):
        return
    sections = filter(None, (getattr(keys, name) for name in PRICE_SECTIONS))
    some = any(any(vars(section).values()) for section in sections)
    raise InputError(
        f"advise needs {'the price of a miss too' if some else 'prices'}. Give --prices with a "
        f"list of your own or one of {', '.join(entries('price list'))}; a sum such as "
        "s3-express+s3-egress is a cache with its origin. Or give flags, such as "
        "--fetch-price-per-size 0.09/GB --capacity-price 20/GB-month"
    )


def _refuse_prices_per_byte(recipe: Recipe) -> None:
    """For a trace without sizes. A bare number of the user's own is then a price for each file."""
    for name in PRICE_SECTIONS:
        term = getattr(getattr(recipe.description, name), "per_size", 0)
        has_unit = isinstance(term, str) or (isinstance(term, dict) and "unit" in term)
        if has_unit or (term and recipe.price_list):
            raise InputError(
                f"{recipe.name} has no sizes, so {name}.per_size would bill each file as one byte; "
                "name their column with --set requests.columns.size=NAME, or give every file one "
                "size with --set sizes=BYTES"
            )


def _require_a_plain_log(instance: Instance) -> None:
    assert instance.timeline is not None
    if not instance.timeline.reads.any():
        raise InputError(f"{instance.name} holds no reads, so a cache can save nothing")
    others = [budget.name for budget in instance.budgets if budget.name != "capacity"]
    if others := others + ["discount"] * (instance.discount < 1):
        raise InputError(f"advise does not take {others[0]}; remove it, or use `run` with a grid")
    if instance.storage_price.extremes().min() < 0:
        raise InputError("advise does not take a negative storage price; use `run` with a grid")
