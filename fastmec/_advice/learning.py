"""Whether a run was long enough for its learners, judged by its second half."""

from fastmec._analysis.run_data import RunData

_EXPLORERS = ("scaa-ddqn", "ddqn")
_LEAST_TRAINING = 300  # A learner with no schedule of exploration is given this many slots.


def has_learned(run: RunData) -> bool:
    """False with no learner, and with a user's own, of which nothing is known."""
    schedule = run.scenario.learner.exploration_slots or _LEAST_TRAINING
    needs = dict.fromkeys(_EXPLORERS, schedule) | {"scaa-plus": _LEAST_TRAINING}
    half = run.slots_done // 2
    trained = all(name in needs and half >= needs[name] for name in run.learners)
    return bool(run.learners) and trained and not exploration_caution(run)


def exploration_caution(run: RunData) -> str:
    names = [name for name in run.learners if name in _EXPLORERS]
    settings, done = run.scenario.learner, run.slots_done
    slots, final = settings.exploration_slots, settings.epsilon
    if not names or done < 2 or (done // 2 >= slots and final < 0.5):
        return ""
    least, most = (
        f"{100 * (final if slot >= slots else 1 - (1 - final) * slot / slots):.0f}"
        for slot in (done - 1, done // 2)
    )
    share = most if least == most else f"{least}-{most}"
    cure = f"Run {2 * slots:,} slots, or lower learner.exploration_slots"
    return (
        f"{' and '.join(names)} {'is' if len(names) == 1 else 'are'} still exploring: {share}% of "
        f"the caches in the second half of the run are random. "
        + (cure if final < 0.5 else "Lower learner.epsilon")
    )
