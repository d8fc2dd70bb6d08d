"""A network's neighbours, as the policies that place jointly see them."""

import numpy as np

from fastmec._kernels.placement.coverage import NO_SITE, Coverage, empty_coverage
from fastmec._kernels.support.arrays import Floats
from fastmec._policies.protocol import Setup

# Even over a free link a cell's own site counts for more, so that spare room is used. Where servers
# are shared it counts for much more, since the few holders of a popular task would be overloaded.
_MOST_KEPT, _MOST_KEPT_IF_SHARED = 0.95, 0.5


def coverage_of(setup: Setup, kept: Floats, cells: int) -> Coverage:
    """Of the first `cells`, with empty caches. Bare sites and later ones serve no cell."""
    reach = np.column_stack([np.arange(cells), setup.neighbours[:cells]])
    serves = (reach < cells) & (setup.cell_server_cpu[reach] > 0)
    most = _MOST_KEPT if setup.scenario.server_sharing == "none" else _MOST_KEPT_IF_SHARED
    return empty_coverage(np.where(serves, reach, NO_SITE), cells, np.minimum(kept, most))
