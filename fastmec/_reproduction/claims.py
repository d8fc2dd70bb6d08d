"""Each claim of the paper's results section, and the test that it is put to."""

from collections.abc import Callable
from typing import NamedTuple

from fastmec._analysis.intervals import ratio, saving
from fastmec._analysis.labels import setting_words
from fastmec._kernels.support.arrays import Floats
from fastmec._reproduction.evidence import Evidence
from fastmec._reproduction.savings import BASELINES, CACHES, Saves
from fastmec._reproduction.verdicts import FAILS, Finding, change, trend, within

PUBLISHED, OURS = "scaa-ddqn", "forecast"

Judge = Callable[[Evidence, str], Finding]  # It is given the policy that stands for the learner.


class Claim(NamedTuple):
    figure: int
    text: str
    test: str
    judge: Judge
    about_the_scheme: bool = True  # If so, `forecast` is put to the same test.
    stated_saving: str = ""  # a short name, if the paper states a percentage


class JudgedClaim(NamedTuple):
    claim: Claim
    published: Finding
    ours: Finding | None
    against_strongest: dict[str, Finding]  # by policy, where the claim is to beat a baseline


def judge_claims(evidence: Evidence) -> list[JudgedClaim]:
    return [_row(claim, evidence) for claim in CLAIMS]


def _row(claim: Claim, evidence: Evidence) -> JudgedClaim:
    judge, strongest = claim.judge, {}
    if isinstance(judge, Saves) and judge.least >= 0 and "lmp" in judge.rivals:
        strongest = {name: judge.against_strongest(evidence, name) for name in (PUBLISHED, OURS)}
    ours = judge(evidence, OURS) if claim.about_the_scheme else None
    return JudgedClaim(claim, judge(evidence, PUBLISHED), ours, strongest)


def _trend(figure: int, text: str, study: str, key: str, rising: bool, *others: str) -> Claim:
    """The claim that the learner's energy, and that of `others`, rises or falls along a key."""

    def judge(evidence: Evidence, policy: str) -> Finding:
        sweep = evidence.sweeps[study]
        policies = [policy, *others] if policy == PUBLISHED else [policy]
        labels = sweep.labels(key)
        if sweep.design.units[key] == "1":  # A bare number would not say what it is.
            labels = [setting_words(key, label) for label in labels]
        return trend({name: sweep.along(key, name) for name in policies}, labels, rising)

    whose = {(): "", ("lmp",): ", for the learner and lmp", CACHES: ", for each caching scheme"}
    return Claim(figure, text, f"the trend{whose[others]}", judge)


def _game_settles(evidence: Evidence, _: str) -> Finding:
    games = evidence.games
    cases = {f"with {name}": each.moves.mean(axis=1) for name, each in games.items()}
    finding = within(cases, most=min(each.users for each in games.values()), unit=" moves")
    if all(each.converged.all() for each in games.values()):
        return finding
    return finding._replace(verdict=FAILS, note="on average, but some games did not settle")


def _learns_in_time(evidence: Evidence, policy: str) -> Finding:
    sweep = evidence.sweeps["convergence"]
    slots = sweep.design.slots

    def share_of_genie(end: int) -> Floats:
        """Dividing by genie's reward takes out the luck of each stretch's requests."""
        window = slice(end - slots // 8, end)
        return ratio(*(sweep.reward(name)[window].sum(axis=0) for name in (policy, "genie")))

    early, late = share_of_genie(slots // 2 + slots // 8), share_of_genie(slots)
    note = f"of its final reward: {early.mean():.0%} of genie's, and {late.mean():.0%} at the end"
    return within({note: 100 * ratio(early, late)}, 90)


def _learns_sooner(evidence: Evidence, policy: str) -> Finding:
    sweep = evidence.sweeps["convergence"]
    early = sweep.table.arrays["energy"][0, :, : sweep.design.slots // 2].mean(axis=1)
    ours, plain = (early[:, sweep.design.policies.index(name)] for name in (policy, "ddqn"))
    return within({"saved against ddqn while learning": 100 * saving(ours, plain)}, 0)


def _lmp_is_best(evidence: Evidence, _: str) -> Finding:
    others = [name for name in BASELINES if name != "lmp"]
    return Saves("convergence", 0, others)(evidence, "lmp")


def _gap_narrows(evidence: Evidence, policy: str) -> Finding:
    three, five, ten = evidence.sweeps["software-size"].along("neighbours", policy)
    return within(
        {"more in the first rise than in the second": change(three, five + (five - ten))}, 0
    )


CLAIMS = [
    Claim(
        1,
        "The learner saves over 12% against existing schemes",
        "saving over 12% against each baseline",
        Saves("convergence", 12, BASELINES),
        stated_saving="Default settings",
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
        Saves("convergence", 0, ["ddqn"]),
    ),
    Claim(
        1,
        "LMP is the best of the paper's baselines",
        "lmp's saving against each of the others",
        _lmp_is_best,
        about_the_scheme=False,
    ),
    _trend(2, "Energy falls as the cache grows", "cache-size", "cache_size", False, *CACHES),
    Claim(
        2,
        "All schemes are equal with no cache",
        "within 1% of each baseline",
        Saves("cache-size", -1, BASELINES, lambda point: point["cache_size"] == 0, most=1),
    ),
    Claim(
        2,
        "All caching schemes are equal past 18 GB",
        "within 1% of each caching baseline, at 18 and 20 GB",
        Saves("cache-size", -1, CACHES, lambda point: point["cache_size"] >= 18e9, most=1),
    ),
    Claim(
        2,
        "The learner saves about 39% against LMP at 8 GB",
        "saving over 35%, which is 39% less a tenth",
        Saves("cache-size", 35, where=lambda point: point["cache_size"] == 8e9),
        stated_saving="8 GB cache",
    ),
    _trend(3, "Energy rises with the number of tasks", "tasks", "tasks", True, *CACHES),
    Claim(
        3,
        "The learner beats the others at every number of tasks",
        "saving against each baseline",
        Saves("tasks", 0, BASELINES),
    ),
    Claim(
        3,
        "The learner saves up to 62% against LMP at 10 tasks",
        "saving over 56%, which is 62% less a tenth",
        Saves("tasks", 56, where=lambda point: point["tasks"] == 10),
        stated_saving="10 tasks",
    ),
    Claim(
        4,
        "The learner beats LMP at every number of users",
        "saving at each point",
        Saves("users", 0),
    ),
    Claim(
        4,
        "The learner saves over 25% against LMP past 50 users",
        "saving over 25% at each such point",
        Saves("users", 25, where=lambda point: point["users"] > 50),
        stated_saving="Over 50 users",
    ),
    _trend(4, "Energy falls as the Zipf exponent grows", "users", "zipf_exponent", False, "lmp"),
    _trend(5, "Energy rises with the largest computation load", "cycles", "cycles", True, "lmp"),
    _trend(5, "Energy falls as users idle more", "cycles", "idle_probability", False, "lmp"),
    Claim(
        5,
        "The learner saves 11.5-22% against LMP across loads",
        "saving over 11.5% at each point",
        Saves("cycles", 11.5),
        stated_saving="Any load",
    ),
    _trend(
        6, "Energy rises with the largest software size", "software-size", "software_size", True
    ),
    Claim(
        6,
        "The learner saves 12-16% against LMP across software sizes",
        "saving over 12% at each point",
        Saves("software-size", 12),
        stated_saving="Any software size",
    ),
    _trend(6, "Energy rises with the number of neighbours", "software-size", "neighbours", True),
    Claim(
        6,
        "That rise is larger from 3 to 5 neighbours than from 5 to 10",
        "the first rise minus the second, as a share of the energy at 3",
        _gap_narrows,
    ),
]
