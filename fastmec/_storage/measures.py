"""Each figure of the results, declared once for files, summaries, tables, export and plots."""

from typing import NamedTuple


class Series(NamedTuple):
    """A dataset by slot and policy, which is the engine's column of that name."""

    name: str
    dtype: str = "i8"
    units: str = "1"
    later: bool = False  # added after the first release, so a file may lack it


class Measure(NamedTuple):
    key: str  # in summaries and CSV
    series: Series
    per: str  # "slot", "request" or "run", which divides its total; or "baseline", for a saving
    heading: str  # in the terminal
    label: str  # on a plot

    @property
    def scale(self) -> int:
        return 100 if self.label.endswith("(%)") else 1


_ENERGY = Series("energy", "f8", "J")
MEASURES = {
    "energy": Measure(
        "mean_energy_j", _ENERGY, "slot", "energy (J/slot)", "Mean energy per slot (J)"
    ),
    "saving": Measure("saving", _ENERGY, "baseline", "saving", "Saving against {baseline} (%)"),
    "hit_rate": Measure("hit_rate", Series("hits"), "request", "hit rate", "Hit rate (%)"),
    "offloaded_share": Measure(
        "offloaded_share", Series("offloaded"), "request", "offloaded", "Requests offloaded (%)"
    ),
    "late": Measure("late", Series("late"), "run", "late tasks", "Late tasks in a run"),
}
_UNSUMMARISED = Series("moves"), Series("fetched_bytes", units="byte")
BY_POLICY = {s.name: s for s in (*(each.series for each in MEASURES.values()), *_UNSUMMARISED)}
