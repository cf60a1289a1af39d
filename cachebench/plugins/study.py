"""A fixed set of experiments that writes figures, such as the paper's."""

from abc import ABC, abstractmethod
from pathlib import Path


class Study(ABC):
    """A fixed set of experiments with its figures. `paper` runs the one registered as "paper"."""

    @abstractmethod
    def write(self, out: Path, jobs: int, progress: bool) -> list[Path]:
        """Run the experiments, and write their figures and data.

        Args:
            out: The folder to write to. It may not exist yet.
            jobs: The number of worker processes, as in `run`.
            progress: Whether to show progress on standard error.

        Returns:
            The files written.
        """
