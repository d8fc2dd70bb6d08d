"""Each claim of the paper's results section, and the test that it is put to."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from fastmec._analysis.intervals import ratio, saving
from fastmec._analysis.labels import point_text
from fastmec._kernels.support.arrays import Floats
from fastmec._reproduction.evidence import Evidence
from fastmec._reproduction.verdicts import FAILS, Finding, change, trend, within

PUBLISHED, OURS = "scaa-ddqn", "forecast"
CACHES = ("lru", "lfu", "fifo", "lmp")
BASELINES = ("none", *CACHES)

Judge = Callable[[Evidence, str], Finding]  # given the policy that stands for the paper's scheme
Where = Callable[[dict[str, Any]], bool]


class Claim(NamedTuple):
    figure: int
    text: str
    test: str
    judge: Judge
    about_the_scheme: bool = True  # so that `forecast` can be put to the same test


class Row(NamedTuple):
    claim: Claim
    published: Finding
    ours: Finding | None


def judge_claims(evidence: Evidence) -> list[Row]:
    return [
        Row(
            c, c.judge(evidence, PUBLISHED), c.judge(evidence, OURS) if c.about_the_scheme else None
        )
        for c in CLAIMS
    ]


def _savings(
    evidence: Evidence, study: str, policy: str, rivals: Sequence[str], where: Where
) -> dict[str, Floats]:
    """Per cent by seed, for each point and rival."""
    sweep = evidence.sweeps[study]
    cases = {}
    for number, place in enumerate(np.ndindex(sweep.design.shape)):
        point = sweep.design.point(number)
        for rival in rivals if where(point) else ():
            label = f"against {rival}, {point_text(point, sweep.design.units)}".rstrip(", ")
            cases[label] = 100 * saving(sweep.energy(policy)[place], sweep.energy(rival)[place])
    return cases


def _saves(
    study: str,
    least: float,
    rivals: Sequence[str] = ("lmp",),
    where: Where = lambda point: True,
    most: float = np.inf,
) -> Judge:
    return lambda data, policy: within(_savings(data, study, policy, rivals, where), least, most)


def _moves(study: str, key: str, rising: bool, others: Sequence[str] = ()) -> Judge:
    def judge(evidence: Evidence, policy: str) -> Finding:
        sweep = evidence.sweeps[study]
        policies = [policy, *others] if policy == PUBLISHED else [policy]
        return trend({name: sweep.along(key, name) for name in policies}, sweep.places(key), rising)

    return judge


def _game_settles(evidence: Evidence, _: str) -> Finding:
    games = evidence.games
    cases = {name: each.moves.mean(axis=1) for name, each in games.items()}
    finding = within(cases, most=min(each.users for each in games.values()))
    note = ", ".join(f"{moves.mean():.1f} moves with {name}" for name, moves in cases.items())
    if all(each.converged.all() for each in games.values()):
        return finding._replace(unit=" moves", note=f"every game settled: {note}")
    return finding._replace(unit=" moves", verdict=FAILS, note="some games did not settle")


def _learns_in_time(evidence: Evidence, policy: str) -> Finding:
    sweep = evidence.sweeps["convergence"]
    slots = sweep.design.slots

    def share_of_genie(end: int) -> Floats:
        """Which takes out the luck of each stretch's requests."""
        window = slice(end - slots // 8, end)
        return ratio(*(sweep.reward(name)[window].sum(axis=0) for name in (policy, "genie")))

    early, late = share_of_genie(slots // 2 + slots // 8), share_of_genie(slots)
    note = f"{early.mean():.0%} of genie's reward at first, {late.mean():.0%} at the end"
    return within({note: 100 * ratio(early, late)}, 90)


def _learns_sooner(evidence: Evidence, policy: str) -> Finding:
    sweep = evidence.sweeps["convergence"]
    early = sweep.table.arrays["energy"][0, :, : sweep.design.slots // 2].mean(axis=1)
    ours, plain = (early[:, sweep.design.policies.index(name)] for name in (policy, "ddqn"))
    return within({"against ddqn": 100 * saving(ours, plain)}, 0)


def _lmp_is_best(evidence: Evidence, _: str) -> Finding:
    others = [name for name in BASELINES if name != "lmp"]
    return within(_savings(evidence, "convergence", "lmp", others, lambda point: True), 0)


def _gap_narrows(evidence: Evidence, policy: str) -> Finding:
    three, five, ten = evidence.sweeps["software-size"].along("neighbours", policy)
    return within({"": change(three, five + (five - ten))}, 0)


CLAIMS = [
    Claim(
        1,
        "The scheme saves over 12% against existing schemes",
        "saving over 12% against each baseline",
        _saves("convergence", 12, BASELINES),
    ),
    Claim(
        1,
        "The offloading game soon reaches an equilibrium",
        "every game settles, on average in fewer moves than there are users",
        _game_settles,
        about_the_scheme=False,
    ),
    Claim(
        1,
        "Learning converges within 1000 slots",
        "reward in slots 1000-1249 is over 90% of that in 1750-1999, each relative to genie's",
        _learns_in_time,
    ),
    Claim(
        1,
        "SCAA learns faster than plain inputs",
        "saving against ddqn in slots 0-999",
        _learns_sooner,
    ),
    Claim(
        1,
        "SCAA ends ahead of plain inputs",
        "saving against ddqn",
        _saves("convergence", 0, ["ddqn"]),
    ),
    Claim(
        1,
        "LMP is the best baseline",
        "lmp's saving against each other baseline",
        _lmp_is_best,
        about_the_scheme=False,
    ),
    Claim(
        2,
        "Energy falls as the cache grows",
        "trend, for each caching scheme",
        _moves("cache-size", "cache_size", False, CACHES),
    ),
    Claim(
        2,
        "All schemes are equal with no cache",
        "within 1% of each baseline",
        _saves("cache-size", -1, BASELINES, lambda point: point["cache_size"] == 0, most=1),
    ),
    Claim(
        2,
        "All caching schemes are equal past 18 GB",
        "within 1% of each caching baseline, at 18 and 20 GB",
        _saves("cache-size", -1, CACHES, lambda point: point["cache_size"] >= 18e9, most=1),
    ),
    Claim(
        2,
        "The scheme saves about 39% against LMP at 8 GB",
        "saving over 35%, which is 39% less a tenth",
        _saves("cache-size", 35, where=lambda point: point["cache_size"] == 8e9),
    ),
    Claim(
        3,
        "Energy rises with the number of tasks",
        "trend, for each caching scheme",
        _moves("tasks", "tasks", True, CACHES),
    ),
    Claim(
        3,
        "The scheme beats the others at every number of tasks",
        "saving against each baseline",
        _saves("tasks", 0, BASELINES),
    ),
    Claim(
        3,
        "The scheme saves up to 62% against LMP at 10 tasks",
        "saving over 56%, which is 62% less a tenth",
        _saves("tasks", 56, where=lambda point: point["tasks"] == 10),
    ),
    Claim(
        4,
        "The scheme beats LMP at every number of users",
        "saving at each point",
        _saves("users", 0),
    ),
    Claim(
        4,
        "The scheme saves over 25% against LMP past 50 users",
        "saving over 25% at each such point",
        _saves("users", 25, where=lambda point: point["users"] > 50),
    ),
    Claim(
        4,
        "Energy falls as the Zipf exponent grows",
        "trend, for the scheme and lmp",
        _moves("users", "zipf_exponent", False, ["lmp"]),
    ),
    Claim(
        5,
        "Energy rises with the largest computation load",
        "trend, for the scheme and lmp",
        _moves("cycles", "cycles", True, ["lmp"]),
    ),
    Claim(
        5,
        "Energy falls as users idle more",
        "trend, for the scheme and lmp",
        _moves("cycles", "idle_probability", False, ["lmp"]),
    ),
    Claim(
        5,
        "The scheme saves 11.5-22% against LMP across loads",
        "saving over 11.5% at each point",
        _saves("cycles", 11.5),
    ),
    Claim(
        6,
        "Energy rises with the largest software size",
        "trend",
        _moves("software-size", "software_size", True),
    ),
    Claim(
        6,
        "The scheme saves 12-16% against LMP across software sizes",
        "saving over 12% at each point",
        _saves("software-size", 12),
    ),
    Claim(
        6,
        "Energy rises with the number of neighbours",
        "trend",
        _moves("software-size", "neighbours", True),
    ),
    Claim(
        6,
        "That rise is larger from 3 to 5 neighbours than from 5 to 10",
        "the first rise minus the second, as a share of the energy at 3",
        _gap_narrows,
    ),
]
