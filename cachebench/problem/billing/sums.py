"""Long sums that do not drift."""

from ...compiling import kernel


@kernel(inline=True)
def add_exactly(total: float, lost: float, term: float) -> tuple[float, float]:
    """A running sum, and what rounding has taken from it (Knuth's two-sum)."""
    new = total + term
    part = new - total
    return new, lost + ((total - (new - part)) + (term - part))
