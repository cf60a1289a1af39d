"""mq-learning and its referee in plain NumPy: the check on the compiled one, and its baseline."""

import numpy as np


def coarse(values):
    spread = values * (2.0**21 + 1)
    return spread - (spread - values)


def margin(benefit, price, sizes):
    gain = benefit - price
    return np.where(np.abs(gain) <= 1e-10 * np.abs(price), 0.0, coarse(gain / sizes))


def clearing(density, sizes, room):
    files = np.flatnonzero(density >= 0)
    order = files[np.argsort(-density[files])]
    first_out = np.searchsorted(np.cumsum(sizes[order]), room, side="right")
    return density[order[first_out]] if first_out < len(order) else -1.0


def project(wanted, rank, sizes, room):
    keep, files = np.zeros(len(sizes), dtype=bool), np.flatnonzero(wanted)
    files = files[np.argsort(-rank[files], kind="stable")]
    while len(files):
        taken = files[np.cumsum(sizes[files]) <= room]
        keep[taken], room = True, room - sizes[taken].sum()
        files = files[len(taken) :]
        files = files[sizes[files] <= room]
    return keep


def plain_mq(instance, rng, rule, as_printed, schedule, gamma=0.9, zeta=0.03):
    """The cost of each slot under a capacity, which `rule` prices with "c4" or "c5"."""
    epsilon, epsilon_decay, beta, beta_decay = schedule
    sizes, capacity, files = instance.sizes, instance.limits.capacity, np.arange(instance.files)
    requests = instance.requests.dense()
    storage_prices, fetch_prices = instance.storage_price.dense(), instance.fetch_price.dense()
    table, visits = np.zeros((2, instance.files, 2, 2, 2))
    weight = gamma if as_printed else 1.0
    cached, last, last_cost, mu, unit, costs = instance.initial, None, None, 0.0, 0.0, []
    for t, (requested, storage, fetch) in enumerate(
        zip(requests, storage_prices, fetch_prices, strict=True)
    ):
        here = files, 1 * requested, 1 * cached
        drop, keep = (requested & ~cached) * fetch, ~cached * fetch + storage + mu * sizes
        factors = table[here]
        density = margin(drop + weight * factors[:, 0], keep + weight * factors[:, 1], sizes)
        if last is not None:
            penalty = max(0.0, clearing(density, sizes, capacity)) if rule == "c4" else 0.0
            if as_printed:
                aim = last_cost + gamma * factors.min(axis=1)
            else:
                aim = gamma * np.minimum(
                    drop + factors[:, 0], keep + penalty * sizes + factors[:, 1]
                )
            table[last] += beta / (1 + beta_decay * visits[last]) * (aim - table[last])
            visits[last] += 1
            factors = table[here]
            density = margin(drop + weight * factors[:, 0], keep + weight * factors[:, 1], sizes)
        penalty = clearing(density, sizes, capacity) if rule == "c4" else -1.0
        uniform, odds = rng.random(len(files)), epsilon / (1 + epsilon_decay * t)
        wanted = np.where(uniform < odds, uniform < odds / 2, (density >= 0) & (density > penalty))
        action = project(wanted, -coarse(factors[:, 1]) if as_printed else density, sizes, capacity)
        last, last_cost = (
            (*here, 1 * action),
            np.where(wanted, keep + max(penalty, 0) * sizes, drop),
        )
        if rule == "c5":
            unit += ((fetch.sum() + np.abs(storage).sum()) / sizes.sum() - unit) / (t + 1)
            mu = max(0.0, mu + zeta * unit * (sizes @ wanted - capacity) / capacity)
        assert sizes @ action <= capacity
        costs.append(storage @ action + fetch @ ((requested | action) & ~cached))
        cached = action
    return np.array(costs)
