"""The figures that can be an axis of a plot."""

from collections.abc import Container, Iterable

from fastmec._analysis.means import missing_series, why_absent
from fastmec._errors import InputError, unknown
from fastmec._storage.measures import BY_POLICY, MEASURES, Measure, Setting

_SUMMARISED = {each.series.name for each in MEASURES.values()}
QUANTITIES = MEASURES | {
    name: Measure(name, series, "slot", f"Mean {name.replace('_', ' ')} per slot", "", series.units)
    for name, series in BY_POLICY.items()
    if name not in _SUMMARISED
}
# A figure is also known by its key in a summary, and by its dataset.
_ALIASES = {each.series.name: name for name, each in reversed(QUANTITIES.items())}
_ALIASES |= {each.key: name for name, each in QUANTITIES.items()}


def is_quantity(name: str) -> bool:
    return name in QUANTITIES or name in _ALIASES


def measure_named(
    name: str, recorded: Container[str], setting: Setting, others: Iterable[str]
) -> Measure:
    """`recorded` holds the datasets of the file, and `others` what else the caller can draw."""
    name = str(name)
    measure = QUANTITIES.get(name) or QUANTITIES.get(_ALIASES.get(name, ""))
    if measure is None:
        raise unknown("quantity", name, [*QUANTITIES, *others])
    if series := missing_series(measure, recorded):
        raise InputError(why_absent(series, setting))
    return measure
