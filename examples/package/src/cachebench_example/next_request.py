import numpy as np

import cachebench as cb


@cb.register("next-request")
class NextRequest(cb.OfflineSolver):
    """Keeps a requested file for one slot when it will be requested again at once."""

    def solve(self, instance: cb.Instance, deadline: cb.Deadline) -> cb.Solution:
        requested, setup = instance.requests.dense(), cb.Setup(instance)
        plan = np.zeros_like(requested)
        for t in range(instance.slots - 1):
            plan[t] = setup.fit(requested[t] & requested[t + 1], priority=-instance.sizes)
        return cb.Solution(plan=plan)
