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
    """Write the paper's six figures as PDF and PNG, their data as CSV, and its claims' verdicts."""
    if realisations < 2:
        raise InputError(f"realisations is {realisations}; give 2 or more")
    study = lookup("study", "paper").value(realisations)
    claim_folder(Path(out), "claims.md")
    return list(study.write(Path(out), jobs, progress))
