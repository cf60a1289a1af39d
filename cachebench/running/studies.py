"""Runs a registered study."""

import os
from pathlib import Path

from ..errors import InputError
from ..plugins.registry import lookup
from ..writing import claim_folder


def paper(
    out: str | os.PathLike[str] = "paper-figures",
    *,
    realisations: int = 1000,
    jobs: int = -1,
    progress: bool = False,
) -> list[Path]:
    """Reproduce the six figures of Sadeghi et al., and check each of that paper's claims.

    Args:
        out: A new or empty folder, or one that this function wrote before.
        realisations: How many seeds to average in the last experiment. At least 2.
        jobs: The number of worker processes, as in `run`.
        progress: Show progress on standard error.

    Returns:
        The files written: each figure as PDF and PNG, its data as CSV, and `claims.md`.

    Raises:
        InputError: An argument is not valid, or `out` holds other files.
    """
    if realisations < 2:
        raise InputError(f"realisations is {realisations}; give 2 or more")
    study = lookup("study", "paper").value(realisations)
    claim_folder(Path(out), "claims.md")
    return list(study.write(Path(out), jobs, progress))
