"""Small scratch arrays on the stack, for kernels that threads share and that may not allocate."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

SCRATCH = 128  # entries


def _scratch(_: Any, dtype: Any) -> Any:
    kind = numba.types.Array(dtype.instance_type, 1, "C")

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        item = context.get_data_type(kind.dtype)
        size, array = context.get_abi_sizeof(item), context.make_array(kind)(context, builder)
        data = cgutils.alloca_once(builder, item, SCRATCH)
        populate_array(array, data, [cgutils.intp_t(SCRATCH)], [cgutils.intp_t(size)], size, None)
        return array._getvalue()

    return kind(dtype), emit


# An uninitialised array that lasts until the calling kernel returns.
scratch: Callable[[Any], Any] = (
    (lambda dtype: np.empty(SCRATCH, dtype)) if numba.config.DISABLE_JIT else intrinsic(_scratch)
)
