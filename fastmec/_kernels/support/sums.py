"""Sums that keep the error of their rounding, which gives them about 32 digits.

Powers span twelve orders of magnitude. Taking a signal from 1 m out of such a sum leaves the
weakest one as it was.
"""

from fastmec._kernels.support.jit import inline


@inline
def two_sum(total: float, error: float, term: float) -> tuple[float, float]:
    """The new total and its error, by Knuth's method."""
    rounded = total + term
    taken = rounded - total
    error += (total - (rounded - taken)) + (term - taken)
    total = rounded + error
    return total, error - (total - rounded)


@inline
def without(total: float, error: float, term: float) -> float:
    """What remains of a sum of positive terms without one of them."""
    return max((total - term) + error, 0.0)
