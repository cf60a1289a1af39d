"""The cheapest setting at one set of prices, and how much better a cache could do."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from .forecasts import Forecast, Forecaster, Setting
from .search import TIE, WORTHWHILE, Split, cheapest_value, first_cheapest

# The simpler first. Without a capacity nothing is evicted, so only a policy that drops copies by
# itself can differ from lru.
RIVALS_FOR_ROOM, RIVALS_FOR_RENT = ("s3-fifo", "reuse"), ("reuse",)


@dataclass(frozen=True)
class Choice:
    """What one set of prices offers.

    Attributes:
        with_cache: The cheapest setting of lru that was found.
        rivals: Better policies, at one capacity.
        lower_bound: No policy costs less, at any capacity or time to live.
    """

    forecaster: Forecaster
    no_cache: Forecast
    with_cache: Forecast
    rivals: list[Forecast]
    lower_bound: float

    @property
    def cheapest(self) -> Forecast:
        return _cheapest([self.no_cache, self.with_cache])


def choose(forecaster: Forecaster, present: float | None) -> Choice:
    """`present` is the capacity that the cache has today, if that was given."""
    # The customer of a provider's prompt cache has no size to set.
    has_capacity = present is not None or forecaster.unit != "tok"
    no_cache, bound = forecaster.no_cache(), forecaster.lower_bound()
    setting = Setting()
    if forecaster.rents_contents:
        setting = _best_time(forecaster, setting)
    if forecaster.rents_capacity or (has_capacity and not forecaster.rents_contents):
        setting = _best_size(forecaster, setting)
        if forecaster.rents_contents:
            setting = _best_time(forecaster, setting)
        elif (served := forecaster.as_served(setting)) != setting:
            setting = _best_size(forecaster, served)
    if present:
        now = forecaster.as_served(Setting(setting.policy, present))
        options = sorted([setting, now], key=lambda s: s.capacity or math.inf)
        setting = _cheapest(forecaster.forecasts(options)).setting
    # The report's curve takes its cost without a cache from the cheapest point.
    forecaster.forecasts([replace(setting, policy="never")])
    choice = Choice(forecaster, no_cache, forecaster.forecasts([setting])[0], [], bound)
    if choice.cheapest.cost - bound <= 1e3 * TIE * choice.cheapest.cost:
        return choice
    capacity = _size_for_rivals(choice)
    policies = RIVALS_FOR_ROOM if forecaster.rents_capacity else RIVALS_FOR_RENT
    return replace(choice, rivals=forecaster.forecasts([Setting(p, capacity) for p in policies]))


def _cheapest(forecasts: list[Forecast]) -> Forecast:
    return forecasts[first_cheapest([forecast.cost for forecast in forecasts])]


def _split(forecast: Forecast, rent: float) -> Split:
    rent += forecast.least_size_rent
    return Split(rent, forecast.cost - rent)


def _best_size(forecaster: Forecaster, setting: Setting) -> Setting:
    def bills(sizes: list[float]) -> list[Split]:
        found = forecaster.forecasts([replace(setting, capacity=size) for size in sizes])
        return [_split(each, each.capacity_cost) for each in found]

    sizes = forecaster.instance.sizes
    if not sizes.any():
        return setting
    least = float(sizes[sizes > 0].min())
    return replace(setting, capacity=cheapest_value(bills, least, forecaster.room_for_all))


def _best_time(forecaster: Forecaster, setting: Setting) -> Setting:
    def bills(times: list[float]) -> list[Split]:
        found = forecaster.forecasts([replace(setting, idle=time) for time in times])
        return [_split(each, each.storage_cost) for each in found]

    instance, span = forecaster.instance, forecaster.seconds
    if span is None or instance.slot_seconds is None or instance.timeline is None:
        raise InputError(
            f"{instance.name} has no times, which a time to live needs; give its rate, as in "
            "--set requests.requests_per_second=100"
        )
    # A time to live below the tick of the log's clock would seem to get hits for no rent.
    gaps = np.diff(instance.timeline.time) * instance.slot_seconds
    tick = gaps[gaps > 0].min(initial=math.inf)
    shortest = 1.0 if tick > 0.5 else max(0.001, float(tick))
    # The search rounds its upper end up by as much as a tenth, and may not pass `max_idle`.
    longest = min(span, instance.max_idle * instance.slot_seconds / 1.1)
    if longest < shortest:
        return replace(setting, idle=None)
    times = None, cheapest_value(bills, shortest, longest)
    without, best = forecaster.forecasts([replace(setting, idle=time) for time in times])
    # Under any rent, the log's longest gap saves a little. A longer log would have a longer one.
    return (best if best.cost < without.cost * (1 - WORTHWHILE) else without).setting


def _size_for_rivals(choice: Choice) -> float | None:
    """Where lru does not earn its rent at any size, a better policy still may.

    It then gets the size whose rent is nearest to half of what the bound leaves to be saved.
    """
    if choice.cheapest is choice.with_cache:
        return choice.with_cache.setting.capacity
    if not choice.forecaster.rents_capacity:
        return None
    rent = (choice.no_cache.cost - choice.lower_bound) / 2
    sized = [each for each in choice.forecaster.tried if each.setting.capacity]
    return min(sized, key=lambda each: abs(each.capacity_cost - rent)).setting.capacity
