"""The benchmarks' harness: both sides of a ratio are timed in turn, in one run."""

import operator
import time

import pytest

from tests.conftest import outside_data  # noqa: F401

_FIGURES = pytest.StashKey[list]()
_MISSES = pytest.StashKey[list]()


def pytest_addoption(parser):
    parser.addoption("--small", action="store_true", help="run each benchmark once, at a toy size")


def pytest_configure(config):
    config.stash[_FIGURES] = []


@pytest.fixture(scope="session")
def small(request):
    return request.config.getoption("--small")


@pytest.fixture
def race(benchmark, small):
    """race(ours, *others, rounds=5) -> the best seconds of each. Use it once in a test.

    Each callable runs once untimed. pytest-benchmark keeps the times of `ours`, for baselines.
    """

    def run(ours, *others, rounds=5):
        times = {work: [] for work in (ours, *others)}

        def timed(work):
            start = time.perf_counter()
            work()
            times[work].append(time.perf_counter() - start)

        def time_others():
            for work in others:
                timed(work)

        for work in times:
            work()
        benchmark.pedantic(timed, (ours,), setup=time_others, rounds=1 if small else rounds)
        return [min(seconds) for seconds in times.values()]

    return run


@pytest.fixture
def report(request):
    """report(label, figure, at_least=... or at_most=...) prints a figure beside its target.

    A miss fails nothing, since times depend on the machine and on what else it is doing.
    """

    def add(label, figure, *, at_least=None, at_most=None):
        verdict = ""
        for words, meets, target in (">=", operator.ge, at_least), ("<=", operator.le, at_most):
            if target is not None:
                verdict = (
                    f"target {words} {target:g}: {'met' if meets(figure, target) else 'MISSED'}"
                )
        request.config.stash[_FIGURES].append((label, figure, verdict))
        return verdict

    return add


@pytest.fixture
def require(request, report, small):
    """Like `report`, for a seeded figure: a miss fails the test, once it has given all its figures.

    The targets are for the full size, so `--small` is not held to them.
    """
    misses = request.node.stash[_MISSES] = []

    def add(label, figure, **target):
        verdict = report(label, figure, **target)
        if verdict.endswith("MISSED") and not small:
            misses.append(f"{label}: {figure:g}, {verdict}")

    return add


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    yield
    if misses := item.stash.get(_MISSES, None):
        pytest.fail("\n".join(misses), pytrace=False)


def pytest_terminal_summary(terminalreporter, config):
    if config.stash[_FIGURES] and not config.getoption("--small"):
        terminalreporter.section("figures and targets")
        for label, figure, verdict in config.stash[_FIGURES]:
            terminalreporter.line(f"{label:<78} {figure:>10,.2f}  {verdict}")
