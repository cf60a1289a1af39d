"""The online bound."""

import cachebench as cb

from .relaxation import Relaxation


@cb.register("online")
class WithoutForesight(cb.OnlineBound):
    """Bounds the expected cost of every policy that keeps the limits and cannot see ahead."""

    def bound(self, instance: cb.Instance, deadline: cb.Deadline) -> float:
        if instance.distribution is None:
            raise cb.Skip("the distribution is not known")
        if instance.distribution.caveat:
            raise cb.Skip(instance.distribution.caveat)
        relaxation = Relaxation(cb.Setup(instance, with_distribution=True))
        value = relaxation.climb(deadline).value
        if value > relaxation.ceiling():
            raise cb.Skip("no policy without foresight keeps the limits, even on average")
        return value - abs(value) * (instance.slots + 64) * 2.0**-52  # For rounding.
