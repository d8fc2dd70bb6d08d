"""Whether kernels compile through Numba's internals (`quick/`) or its public names (`plain.py`)."""

import os

import numba

TESTED = [f"0.{minor}" for minor in range(61, 69)]  # the oldest allowed, to that of constraints.txt
QUICK = (
    ".".join(numba.__version__.split(".")[:2]) in TESTED
    and os.environ.get("FASTMEC_PLAIN_NUMBA", "") in ("", "0")
    and not numba.config.DISABLE_JIT
)
