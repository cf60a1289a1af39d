"""The base of the built-in request policies."""

import cachebench as cb


class CompiledPolicy(cb.RequestPolicy):
    """Runs as machine code, or in Python where a trace is too short to repay compiling.

    Both ways must make the same decisions, so convert an element of a narrow integer array with
    `int` before any arithmetic, and never divide a plain float by 0.
    """

    compiled = True
    compile_from = 3000
