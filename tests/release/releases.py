"""What is pinned of each release. No two cases, comparisons, runs or sweeps share a name."""

from pathlib import Path
from typing import NamedTuple

from tests.release import cases, improving, models, second_cases, stopped


class Release(NamedTuple):
    samples: Path
    cases: dict
    comparisons: dict
    runs: dict
    sweeps: dict
    models: tuple = ()


RELEASES = {
    "38499bb": Release(
        stopped.SAMPLES, cases.CASES, improving.COMPARISONS, stopped.RUNS, stopped.SWEEPS
    ),
    "e454289": Release(
        stopped.SECOND_SAMPLES,
        second_cases.CASES | models.CASES,
        improving.SECOND_COMPARISONS,
        stopped.SECOND_RUNS,
        stopped.SECOND_SWEEPS,
        tuple(models.MODELS),
    ),
}
CASES, COMPARISONS, RUNS, SWEEPS, SAMPLES_OF = {}, {}, {}, {}, {}
for release in RELEASES.values():
    CASES |= release.cases
    COMPARISONS |= release.comparisons
    RUNS |= release.runs
    SWEEPS |= release.sweeps
    SAMPLES_OF |= dict.fromkeys([*release.runs, *release.sweeps], release.samples)
