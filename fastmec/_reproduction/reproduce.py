"""Runs the shipped studies, then writes their figures, the claims' verdicts and the report."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from fastmec._analysis.sweep_result import failure_lines, table_of
from fastmec._engine.signals import Stop, stop_on_signals
from fastmec._errors import InputError, Interrupted, RunError
from fastmec._plots import style
from fastmec._reproduction.claims import Row, judge_claims
from fastmec._reproduction.evidence import Evidence, Sweep, play_games
from fastmec._reproduction.figures import PICTURES
from fastmec._reproduction.report import report_html, write_claims
from fastmec._storage import files
from fastmec._storage.files import new_file
from fastmec._sweeps.backends import Backend, open_backend
from fastmec._sweeps.execute import Progress, execute
from fastmec._sweeps.plan import Plan, make_plan
from fastmec._sweeps.study import Study, load_study

STUDIES = {
    name: Path(__file__).with_name("paper") / f"{name}.toml"
    for picture in PICTURES
    for name in picture.studies
}
_STEMS = [f"{number}-{picture.name}" for number, picture in enumerate(PICTURES, start=1)]
_PRODUCTS = ["report.html", "claims.csv", *(f"{s}.{k}" for s in _STEMS for k in ("png", "pdf"))]
_PREVIEW = "-preview"


class Size(NamedTuple):
    seeds: int
    shortened: int = 1  # runs have this many times fewer slots
    convergence_shortened: int = 1  # whose claims are about slot 1000
    most_users: int = 10**6


FULL = Size(seeds=5)
QUICK = Size(seeds=3, shortened=8)


def reproduce(
    folder: Path,
    size: Size = FULL,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress = lambda ended, total: None,
) -> list[Row]:
    preview = size._replace(seeds=FULL.seeds) != FULL
    plans = {name: make_plan(_study(name, size)) for name in STUDIES}
    _claim_folder(folder, force)
    paths = {name: _sweep_path(folder, name, preview) for name in plans}
    fit = min(plan.jobs_that_fit for plan in plans.values())
    with files.exclusive(folder / "reproduction"):
        with stop_on_signals() as stop, open_backend(jobs, scheduler, stop, fit) as backend:
            for path in paths.values() if force else ():  # now, or continuing would meet old runs
                _discard(path)
            sweeps = _run_studies(plans, paths, backend, stop, progress)
        try:
            return _write_up(folder, sweeps, preview)
        except KeyboardInterrupt:
            raise Interrupted(folder) from None


def _run_studies(
    plans: dict[str, Plan], paths: dict[str, Path], backend: Backend, stop: Stop, progress: Progress
) -> dict[str, Sweep]:
    total = sum(plan.runs for plan in plans.values())
    sweeps: dict[str, Sweep] = {}
    failures = []

    def report(ended: int, _: int) -> None:
        progress(ended + sum(plans[name].runs for name in sweeps), total)

    for name, plan in plans.items():
        result = execute(plan, paths[name], backend, stop, progress=report)
        failures += [f"{name}: {line}" for line in failure_lines(result, limit=3)]
        sweeps[name] = Sweep(table_of(result))
    if failures:
        raise RunError("no report, since runs failed:\n" + "\n".join(failures))
    return sweeps


def _study(name: str, size: Size) -> Study:
    study = load_study(STUDIES[name], seeds=size.seeds)
    divisor = size.convergence_shortened if name == "convergence" else size.shortened
    whole = study.scenario({})
    slots = max(4, whole.slots // divisor)
    axes = []
    for axis in study.axes:
        kept = sum(users <= size.most_users for users in axis["users"]) if "users" in axis else None
        axes.append({key: values[:kept] for key, values in axis.items()})
    settings = {**study.settings, "slots": slots}
    settings["learner.exploration_slots"] = whole.learner.exploration_slots // divisor
    from_slot = -(-study.from_slot * slots // whole.slots)
    return replace(study, settings=settings, axes=axes, from_slot=from_slot)


def _sweep_path(folder: Path, name: str, preview: bool) -> Path:
    return folder / f"{name}{_PREVIEW * preview}.h5"


def _discard(path: Path) -> None:
    with files.exclusive(path):
        files.remove(path)


def _claim_folder(folder: Path, force: bool) -> None:
    """A report and figures are replaced only where an earlier reproduction put them."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    ours = any(
        _sweep_path(folder, n, preview).exists() for n in STUDIES for preview in (False, True)
    )
    for name in () if ours else _PRODUCTS:
        files.refuse_overwrite(folder / name, force)


def _write_up(folder: Path, sweeps: dict[str, Sweep], preview: bool) -> list[Row]:
    seeds = sweeps["convergence"].design.seeds
    games = {"an empty cache": play_games(seeds, False), "all cached": play_games(seeds, True)}
    evidence = Evidence(sweeps, games)
    images = []
    for stem, picture in zip(_STEMS, PICTURES, strict=True):
        with style.styled():
            figure = picture.draw(evidence)
            if preview:
                figure.suptitle(f"PREVIEW. {figure.get_suptitle()}", fontsize=7, color="#444444")
            for kind in "pdf", "png":
                image = style.render(figure, kind)
                with new_file(folder / f"{stem}.{kind}", force=True) as file:
                    file.write(image)
        images.append((image, figure.get_figwidth()))
    rows = judge_claims(evidence)
    with new_file(folder / "claims.csv", force=True) as file:
        write_claims(file, rows, preview)
    texts = {name: path.read_text(encoding="utf-8") for name, path in STUDIES.items()}
    with new_file(folder / "report.html", force=True) as file:
        file.write(report_html(evidence, rows, images, texts, preview).encode())
    return rows
