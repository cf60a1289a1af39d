"""Results written by hand, with an optimum of 1, so that the right statistics are known."""

from cachebench.results.table import as_frame


def results(regrets, fixed=False, **extra):
    """From {solver: {instance: regrets by seed}}; None is a failed run.

    `extra` gives a solver's other columns: a value, or a list with one a seed.
    """
    rows = []
    for solver, instances in regrets.items():
        for instance, values in instances.items():
            for seed, value in enumerate(values):
                row = {"instance": instance, "seed": seed, "solver": solver, "status": "error"}
                row |= {"lower_bound": 1.0, "upper_bound": 1.0, "knows": "the past"}
                row |= {"fingerprint": instance + str(seed) * (not fixed), "bound_method": "dp"}
                if value is not None:
                    row |= dict.fromkeys(("regret", "relative_regret", "regret_at_least"), value)
                    row |= {"status": "ok", "cost": 1 + value, "regret_base": 1.0}
                for name, given in extra.get(solver, {}).items():
                    row[name] = given[seed] if isinstance(given, list) else given
                rows.append(row)
    return as_frame(rows)
