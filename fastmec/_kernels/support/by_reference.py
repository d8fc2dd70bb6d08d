"""Named tuples that kernels pass each other as one pointer, where compiling is quick."""

from typing import TypeVar

from fastmec._kernels.support.switch import QUICK

if QUICK:
    from fastmec._kernels.support.quick.references import pass_between_kernels
else:
    from fastmec._kernels.support.plain import pass_between_kernels

Class = TypeVar("Class", bound=type)


def by_reference(named_tuple: Class) -> Class:
    """Kernels can read its fields and flags and pass it on, but not unpack, make or return it."""
    pass_between_kernels(named_tuple)
    return named_tuple
