"""A fixed set of experiments that writes figures, such as the paper's."""

from abc import ABC, abstractmethod
from pathlib import Path


class Study(ABC):
    @abstractmethod
    def write(self, out: Path, jobs: int, progress: bool) -> list[Path]:
        """Run the experiments, and return the files written."""
