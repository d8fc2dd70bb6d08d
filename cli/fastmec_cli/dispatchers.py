"""Where nothing can be cached, `fastmec run` compares dispatchers in place of policies."""

import warnings

from fastmec._advice.after_run import cautions
from fastmec._advice.backlogs import MANY_DROPS
from fastmec._engine.api import run_job
from fastmec._engine.job import Job, prepare
from fastmec._errors import FastmecWarning, InputError, Interrupted, RunError
from fastmec._results.result import Result
from fastmec._scenario.model import named_keys
from fastmec._solvers.registry import DISPATCHERS

from .options import command_line
from .terminal import progress_bar, say


def only_dispatchers_matter(job: Job) -> bool:
    """For a job with the default policies, which are only `none` if there is no software."""
    scenario = job.scenario
    return (
        scenario.queues and job.policy_names == ("none",) and "solver" not in named_keys(scenario)
    )


def play_all(job: Job, stored: Result, threads: int | None) -> dict[str, Result]:
    """By dispatcher. All but the `stored` one are played in memory, and left out if they fail."""
    results = {}
    for name in DISPATCHERS:
        if name == job.solver.name:
            results[name] = stored
            continue
        try:
            with warnings.catch_warnings(), progress_bar(f"slots under {name}") as progress:
                # The scenario's warnings have been given, and the run's need its dispatcher's name.
                warnings.simplefilter("ignore", FastmecWarning)
                other = prepare(job.scenario.replace(solver=name), job.policies, job.inputs)
                results[name] = run_job(other, threads, progress=progress)
        except (InputError, RunError) as error:
            say(f"warning: the dispatcher {name} is left out: {error}", "yellow")
            continue
        except Interrupted:
            say(f"The file is complete. See it with: {command_line(['show', str(stored.path)])}")
            raise
        for caution in cautions(results[name]):
            if not caution.startswith(MANY_DROPS):  # A baseline's drops stand in the table.
                say(f"warning: with the dispatcher {name}, {caution}", "yellow")
    return results
