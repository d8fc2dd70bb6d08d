"""A hint to the processor to fetch an array's element before it is needed."""

from fastmec._kernels.support.switch import QUICK

if QUICK:
    from fastmec._kernels.support.quick.intrinsics import prefetch as prefetch
else:
    from fastmec._kernels.support.plain import prefetch as prefetch
