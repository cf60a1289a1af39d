"""Right answers by the slowest honest means, written from the model's formulas alone."""

import itertools
import math

import numpy as np


def all_plans(slots, files):
    numbers = np.arange(2 ** (slots * files))[:, None]
    return (numbers >> np.arange(slots * files) & 1).astype(bool).reshape(-1, slots, files)


def judge(case, plans):
    """The cost of each of a stack of plans, and whether it keeps the limits."""
    sizes, requests = np.asarray(case["sizes"]), np.asarray(case["requests"], dtype=bool)
    slots, files = requests.shape
    initial = np.asarray(case.get("initial", np.zeros(files)), dtype=bool)
    weights = case.get("discount", 1.0) ** np.arange(slots)
    first = np.broadcast_to(initial, (len(plans), 1, files))
    before = np.concatenate([first, plans[:, :-1]], axis=1)
    fetched = (requests | plans) & ~before
    cost = (case["storage_price"] * plans + case["fetch_price"] * fetched).sum(axis=2) @ weights
    stored, traffic = plans @ sizes, fetched @ sizes
    fits, loose = np.ones(len(plans), dtype=bool), 1 + 1e-9
    per_slot = 1 if sizes.dtype.kind == "i" else loose
    if "capacity" in case:
        fits &= (stored <= case["capacity"] * per_slot).all(axis=1)
    if "backhaul" in case:
        fits &= (traffic <= case["backhaul"] * per_slot).all(axis=1)
    if "mean_capacity" in case:
        fits &= stored @ weights <= case["mean_capacity"] * weights.sum() * loose
    if "mean_backhaul" in case:
        fits &= traffic @ weights <= (case["mean_backhaul"] * weights).sum() * loose
    if case.get("stability"):
        fits &= (stored - before @ sizes) @ weights <= 1e-9 * (initial @ sizes)
    return cost, fits


def exhaustive_optimum(case):
    cost, fits = judge(case, all_plans(*np.shape(case["requests"])))
    return cost[fits].min(initial=math.inf)


def best_expected_cost(instance):
    """The optimal online policy's cost, by dynamic programming over all cache contents."""
    law, files = instance.distribution, instance.files
    contents = all_plans(1, files)[:, 0]
    capacity = math.inf if instance.limits.capacity is None else instance.limits.capacity
    barred = np.where(contents @ instance.sizes <= capacity, 0.0, math.inf)
    value, each = np.zeros(len(contents)), np.arange(files)
    for t in reversed(range(instance.slots)):
        p, storage, fetch = law.popularity_at(t), law.storage_price.at(t), law.fetch_price.at(t)
        draws = list(
            itertools.product(
                itertools.product(range(len(storage)), repeat=files),
                itertools.product(range(len(fetch)), repeat=files),
            )
        )
        expected = np.zeros(len(contents))
        for requested, (i, j) in itertools.product(contents, draws):
            odds = np.where(requested, p, 1 - p).prod() / len(draws)
            fetched = (requested | contents[None]) & ~contents[:, None]
            now = contents @ storage[i, each] + fetched @ fetch[j, each]
            expected += odds * (now + barred + instance.discount * value).min(axis=1)
        value = expected
    return value[(contents == instance.initial).all(axis=1)][0]
