"""Runs the shipped studies, then writes their figures, the claims' verdicts and the report."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from fastmec._engine.progress import Progress
from fastmec._errors import Interrupted, RunError
from fastmec._plots import style
from fastmec._reproduction.claims import JudgedClaim, judge_claims
from fastmec._reproduction.evidence import Evidence, Sweep
from fastmec._reproduction.folder import Folder, joined
from fastmec._reproduction.pictures import PICTURES
from fastmec._reproduction.report import report_html, write_claims
from fastmec._reproduction.slot_games import compare_solvers, play_games
from fastmec._results.sweep_result import failure_lines, table_of
from fastmec._storage import files
from fastmec._storage.files import new_file
from fastmec._storage.sweep_table import SweepTable
from fastmec._sweeps.backends import Backend, open_backend
from fastmec._sweeps.execute import execute
from fastmec._sweeps.plan import Plan, make_plan
from fastmec._sweeps.study import Study, load_study

STUDIES = {
    name: Path(__file__).with_name("paper") / f"{name}.toml"
    for picture in PICTURES
    for name in picture.studies
}
_STEMS = [f"{number}-{picture.name}" for number, picture in enumerate(PICTURES)]
_KINDS = ("pdf", "png")
_PRODUCTS = [*(f"{stem}.{kind}" for stem in _STEMS for kind in _KINDS), "claims.csv", "report.html"]


class Size(NamedTuple):
    seeds: int
    shortened: int = 1  # Runs have this many times fewer slots.
    convergence_shortened: int = 1  # That study has its own, as its claims are about slot 1000.
    most_users: int = 10**6

    @property
    def preview(self) -> bool:
        return self._replace(seeds=FULL.seeds) != FULL


FULL = Size(seeds=5)
QUICK = Size(seeds=3, shortened=8)


def reproduce(
    out: Path,
    size: Size = FULL,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress = lambda ended, total: None,
) -> list[JudgedClaim]:
    folder = Folder(out, size.preview)
    studies = {name: _study(name, size) for name in STUDIES}
    parts = {
        name: {folder.sweep(name): study} if force else folder.split(name, study)
        for name, study in studies.items()
    }
    plans = {path: make_plan(part) for each in parts.values() for path, part in each.items()}
    folder.prepare(STUDIES, _PRODUCTS, force)
    fit = min(plan.jobs_that_fit for plan in plans.values())
    with files.exclusive(out / "reproduction"):
        with open_backend(jobs, scheduler, fit) as backend:
            for name in STUDIES if force else ():  # All go now, or continuing would meet old runs.
                folder.discard(name)
            tables = _run_plans(plans, backend, progress)
        try:
            sweeps = {
                name: Sweep(joined([tables.pop(p) for p in parts[name]], study))
                for name, study in studies.items()
            }
            seeds = sweeps["convergence"].design.seeds
            caches = {"an empty cache": False, "all cached": True}
            games = {name: play_games(seeds, cached) for name, cached in caches.items()}
            solvers = compare_solvers(seeds, size.most_users, size.shortened)
            return _write_up(folder, Evidence(sweeps, games, solvers))
        except KeyboardInterrupt:
            raise Interrupted(out) from None


def _run_plans(
    plans: dict[Path, Plan], backend: Backend, progress: Progress
) -> dict[Path, SweepTable]:
    total = sum(plan.runs for plan in plans.values())
    tables: dict[Path, SweepTable] = {}
    failures = []

    def report(ended: int, _: int) -> None:
        progress(ended + sum(plans[path].runs for path in tables), total)

    for path, plan in plans.items():
        result = execute(plan, path, backend, report)
        failures += [f"{path.stem}: {line}" for line in failure_lines(result, limit=3)]
        tables[path] = table_of(result)
    if failures:
        raise RunError("no report, since runs failed:\n" + "\n".join(failures))
    return tables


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


def _write_up(folder: Folder, evidence: Evidence) -> list[JudgedClaim]:
    rows = judge_claims(evidence)
    folder.keep_earlier_report(_PRODUCTS)
    images = []
    for stem, picture in zip(_STEMS, PICTURES, strict=True):
        with style.styled():
            figure = picture.draw(evidence)
            if folder.preview:
                figure.suptitle(f"PREVIEW. {figure.get_suptitle()}", fontsize="small", wrap=True)
            for kind in _KINDS:
                image = style.render(figure, kind)
                with new_file(folder.path / f"{stem}.{kind}", force=True) as file:
                    file.write(image)
        images.append((image, figure.get_figwidth()))
    with new_file(folder.path / "claims.csv", force=True) as file:
        write_claims(file, rows, folder.preview)
    texts = {name: path.read_text(encoding="utf-8") for name, path in STUDIES.items()}
    with new_file(folder.path / "report.html", force=True) as file:
        file.write(report_html(evidence, rows, images, texts, folder.preview).encode())
    return rows
