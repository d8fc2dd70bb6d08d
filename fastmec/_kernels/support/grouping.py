"""A counting sort."""

from fastmec._kernels.support.arrays import Int32s, Int64s
from fastmec._kernels.support.jit import lean


@lean
def group(items: Int32s, group_of: Int32s, starts: Int64s, grouped: Int32s) -> None:
    """Fill `grouped` with the items by `group_of[item]`, and otherwise in the order that they have.

    Group n is then `grouped[starts[n] : starts[n + 1]]`.
    """
    for number in range(len(starts)):
        starts[number] = 0
    for item in items:
        starts[group_of[item]] += 1
    for number in range(1, len(starts)):
        starts[number] += starts[number - 1]
    for position in range(len(items) - 1, -1, -1):
        number = group_of[items[position]]
        starts[number] -= 1
        grouped[starts[number]] = items[position]
