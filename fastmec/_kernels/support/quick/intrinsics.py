"""Instructions that Numba has no public name for. `plain.py` has a slower twin of each."""

from typing import Any

import numba
from numba.core import cgutils
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

lowest_bit = trailing_zeros


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        hints = [cgutils.int32_t(each) for each in (0, 3, 1)]  # to read, to keep near, as data
        kind = cgutils.ir.FunctionType(cgutils.ir.VoidType(), [address.type, *[hints[0].type] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, *hints])

    return numba.void(array, numba.int64), emit


@intrinsic(prefer_literal=True)
def scratch(_: Any, dtype: Any, count: Any) -> Any:
    """An uninitialised array of a constant size, on the stack until the caller returns."""
    kind, entries = numba.types.Array(dtype.instance_type, 1, "C"), count.literal_value

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        item = context.get_data_type(kind.dtype)
        size, array = context.get_abi_sizeof(item), context.make_array(kind)(context, builder)
        data = cgutils.alloca_once(builder, item, entries)
        populate_array(array, data, [cgutils.intp_t(entries)], [cgutils.intp_t(size)], size, None)
        return array._getvalue()

    return kind(dtype, count), emit
