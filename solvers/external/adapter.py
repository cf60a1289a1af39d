"""Gives the policies of the libcachesim package a regret. It is an extra, since it is GPL."""

import difflib
import math
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Annotated, Any

import numpy as np

import cachebench as cb

from ..arrays import Bytes, Ints
from ..structures.future import next_requests

NEVER = 2**63 - 1
LARGEST_FILE = 2**31 - 1


def known_algorithm(name: str) -> str:
    """The package's own spelling of the name."""
    try:
        import libcachesim
    except ImportError:
        raise cb.InputError(
            "the libcachesim package is not installed; run: pip install 'libcachesim>=0.3.5', "
            "which is cachebench's extra [libcachesim]"
        ) from None
    names = {
        key.lower(): key
        for key, value in sorted(vars(libcachesim).items())
        if isinstance(value, type) and issubclass(value, libcachesim.CacheBase)
        if key not in ("CacheBase", "PluginCache")
    }
    typed = name.lower().replace("-", "").replace("_", "")
    if typed not in names:
        near = difflib.get_close_matches(typed, names, n=1)
        hint = f" Did you mean {names[near[0]]!r}?" if near else ""
        raise cb.InputError(f"unknown algorithm.{hint} Choose from: {', '.join(names.values())}")
    return str(names[typed])


class Known:
    """Refuses a wrong name before any run."""

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        from pydantic import AfterValidator

        return AfterValidator(known_algorithm).__get_pydantic_core_schema__(source, handler)


@cb.register("libcachesim")
class LibCacheSim(cb.OfflineSolver):
    """Any policy of the libcachesim package, scored by the stays that its hits imply.

    Args:
        algorithm: The name of the policy's class in that package, such as LRU, LHD or S3FIFO.
    """

    per_request = tracks_copies = True

    def __init__(self, algorithm: Annotated[str, Known()] = "LRU") -> None:
        self.algorithm = known_algorithm(algorithm)

    @classmethod
    def sees_the_future(cls, /, **parameters: Any) -> bool:
        return str(parameters["algorithm"]).startswith("Belady")

    def solve(self, instance: cb.Instance, deadline: cb.Deadline) -> cb.Solution:
        if instance.tracks_copies:
            raise cb.Skip(
                "libcachesim is only told of reads, so it cannot follow this instance's writes, "
                "expiry, fees or prompts"
            )
        return cb.Solution(plan=cb.plan_from_hits(instance, lambda: self.hits(instance, deadline)))

    def hits(self, instance: cb.Instance, deadline: cb.Deadline) -> Bytes:
        sizes, room = instance.sizes, cb.Setup(instance).steady_room
        if (sizes % 1).any() or sizes.max() > LARGEST_FILE:
            raise cb.Skip("libcachesim takes whole sizes below 2 GiB; give them in another unit")
        if room < 1:
            return np.zeros(len(instance.counted), dtype=np.uint8)
        # With no limit, even a policy's smallest queue has room for everything.
        capacity = math.floor(room) if room < math.inf else min(1000 * int(sizes.sum()), 2**62)
        with tempfile.TemporaryDirectory() as folder:
            np.save(Path(folder, "requests.npy"), self.requests(instance))
            self.replay(folder, capacity, deadline)
            return np.fromfile(Path(folder, "hits"), dtype=np.uint8)[instance.initial.sum() :]

    def requests(self, instance: cb.Instance) -> Ints:
        """Rows of id, size, second and next request. The warm start is requested first."""
        warm, timeline = np.flatnonzero(instance.initial), instance.timeline
        file: Ints = np.append(warm, instance.counted.file)
        time = instance.requests.slot if timeline is None else timeline.time
        rows = np.zeros((len(file), 4), dtype=np.int64)
        rows[:, 0], rows[:, 1], rows[:, 3] = file + 1, instance.sizes[file], NEVER
        rows[len(warm) :, 2] = time * (instance.slot_seconds or 1)
        if self.sees_the_future(algorithm=self.algorithm):
            first, following = next_requests(instance)
            upcoming = np.append(first[warm], following) + len(warm)
            rows[:, 3] = np.where(upcoming < len(file), upcoming + 1, NEVER)
        return rows

    def replay(self, folder: str, capacity: int, deadline: cb.Deadline) -> None:
        script, left = Path(__file__).with_name("replay.py"), deadline.remaining
        line = [sys.executable, "-P", str(script), folder, self.algorithm, str(capacity)]
        try:
            ended = subprocess.run(
                line, capture_output=True, timeout=None if left == math.inf else left
            )
        except subprocess.TimeoutExpired:
            raise cb.SolverError(
                f"libcachesim's {self.algorithm} did not finish within the time limit"
            ) from None
        if ended.returncode:
            said = ended.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise cb.SolverError(
                f"libcachesim's {self.algorithm} stopped with status {ended.returncode} at a "
                f"capacity of {capacity}; some of its policies need a larger one. {said[:300]}"
            )
