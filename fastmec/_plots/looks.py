"""The colour, marker and dashes of each line."""

import zlib
from collections.abc import Iterable
from typing import Any, NamedTuple

import matplotlib
from matplotlib import colors


class Look(NamedTuple):
    """Marker and dashes tell lines apart in greyscale too."""

    color: str
    marker: str
    linestyle: Any


_DASH, _DOT, _DASH_DOT, _LONG = (0, (4, 1.5)), (0, (1, 1.2)), (0, (4, 1, 1, 1)), (0, (8, 2))
POLICIES = {
    "none": Look("#000000", "x", _LONG),
    "lru": Look("#56B4E9", "v", _DASH),
    "lfu": Look("#E69F00", "^", _DASH_DOT),
    "fifo": Look("#999933", "<", _DOT),
    "random": Look("#999999", "+", _DASH_DOT),
    "lmp": Look("#009E73", "s", _DASH),
    "gdsf": Look("#44AA99", "p", _DOT),
    "static": Look("#5D3A00", "*", _LONG),
    "femto": Look("#AA4499", "3", _DASH),
    "ddqn": Look("#CC79A7", ">", _DASH_DOT),
    "scaa-ddqn": Look("#D55E00", "o", "-"),
    "scaa-plus": Look("#882255", "P", _LONG),
    "forecast": Look("#0060A8", "D", "-"),
    "genie": Look("#444444", "1", _DOT),
    "clairvoyant": Look("#777777", "2", _DOT),
}
SOLVERS = {
    "local": Look("#000000", "x", _LONG),
    "offload-all": Look("#E69F00", "^", _DASH_DOT),
    "random": Look("#999999", "+", _DASH_DOT),
    "greedy": Look("#56B4E9", "v", _DASH),
    "selfish": Look("#CC79A7", ">", _DOT),
    "cooperative": Look("#D55E00", "o", "-"),
    "exchange": Look("#009E73", "s", _DASH),
    "optimal": Look("#0060A8", "D", _LONG),
    "exact": Look("#444444", "1", _DOT),
}
BOUND = Look("#000000", "", (0, (1, 1)))
_OTHERS = [
    Look("#6A3D9A", "*", "-"),
    Look("#B2182B", "h", _DASH),
    Look("#117777", "X", _DASH_DOT),
    Look("#8C510A", "p", _LONG),
    Look("#E7298A", "d", _DOT),
    Look("#332288", "8", _DASH),
    Look("#4D9221", "H", "-"),
]
_PLAIN_MARKERS = "os^Dvx<+"


def by_name(names: Iterable[str], fixed: dict[str, Look] = POLICIES) -> dict[str, Look]:
    """A built-in name always has the same look, and so has another unless two collide."""
    chosen: dict[str, Look] = {}
    for name in names:
        first = zlib.crc32(name.encode(errors="replace")) % len(_OTHERS)
        free = [look for look in _OTHERS[first:] + _OTHERS[:first] if look not in chosen.values()]
        chosen[name] = fixed.get(name) or (free or [numbered(len(chosen))])[0]
    return chosen


def numbered(number: int) -> Look:
    """For lines that have no name of their own. The first 56 all differ."""
    marker = _PLAIN_MARKERS[number % len(_PLAIN_MARKERS)]
    return _OTHERS[number % len(_OTHERS)]._replace(marker=marker)


def adapted(chosen: dict[str, Look]) -> dict[str, Look]:
    """In the user's own cycle of colours, if there is one, and never dark on dark."""
    settings: Any = matplotlib.rcParams
    cycle = settings["axes.prop_cycle"]
    if cycle != matplotlib.rcParamsDefault["axes.prop_cycle"] and "color" in cycle.keys:
        own = cycle.by_key()["color"]
        return {
            k: look._replace(color=own[n % len(own)]) for n, (k, look) in enumerate(chosen.items())
        }
    if not _is_dark(settings["axes.facecolor"]):
        return chosen
    light = settings["text.color"]
    return {
        k: look._replace(color=light) if _is_dark(look.color) else look
        for k, look in chosen.items()
    }


def _is_dark(color: Any) -> bool:
    *parts, opacity = colors.to_rgba(color)
    return opacity > 0 and max(parts) < 0.3
