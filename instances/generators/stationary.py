"""Popularity that never changes, and the law that the other generators draw from."""

from typing import Annotated

import numpy as np

import cachebench as cb

from ..arrays import Floats, Ints, portable

Probability = Annotated[float, cb.Between(0, 1)]
Popularity = Probability | list[Probability] | dict[str, float]
PAPER = {"low": 0.0, "high": 0.5}


@cb.register("stationary")
class Stationary(cb.RequestModel):
    """One probability a file: a number, a list, { low, high }, or { zipf, per_slot }."""

    def __init__(self, popularity: Popularity | None = None) -> None:
        self.law = PAPER if popularity is None else popularity

    def popularity(self, slots: int, files: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
        return np.zeros(1, dtype=np.int64), self.draw(files, rng)[None]

    def draw(self, files: int, rng: np.random.Generator) -> Floats:
        law = self.law
        if isinstance(law, list) and len(law) != files:
            raise cb.InputError(
                f"popularity has {len(law)} values; give one for each of {files} files"
            )
        if not isinstance(law, dict):
            return np.full(files, law, dtype=np.float64)
        if law.keys() == {"low", "high"} and 0 <= law["low"] <= law["high"] <= 1:
            return law["low"] + (law["high"] - law["low"]) * rng.random(files)
        if (
            law.keys() == {"zipf", "per_slot"}
            and 0 <= law["zipf"] <= 10
            and 0 < law["per_slot"] < files
        ):
            ranked = _zipf(files, law["zipf"], law["per_slot"])
            return ranked[np.argsort(rng.random(files), kind="stable")]
        raise cb.InputError(
            f"popularity is {law}; give {{ low, high }} from 0 to 1, or {{ zipf, per_slot }} with "
            f"an exponent from 0 to 10 and fewer than {files} distinct requests a slot"
        )

    def rows(self, slots: int, files: int) -> Floats:
        """Room for a probability in every cell."""
        cb.require_memory(32 * slots * files, "popularity for every slot", "fewer slots or files")
        return np.empty((slots, files))


def _zipf(files: int, exponent: float, per_slot: float) -> Floats:
    """Poisson arrivals in Zipf's shares, at the rate that asks for `per_slot` distinct files."""
    share = np.arange(1, files + 1) ** -float(exponent)
    low, high = np.log(per_slot / share.sum()), 250.0
    for _ in range(64):
        middle = (low + high) / 2
        too_few = -np.expm1(-np.exp(middle) * share).sum() < per_slot
        low, high = (middle, high) if too_few else (low, middle)
    return portable(-np.expm1(-float(f"{np.exp(high):.7g}") * share))
