"""Times the working tree against a git revision.

    python -m bench.compare [REVISION] [--only WORKLOAD ...] [--rounds N]

Each round starts a fresh process for each side, since a process's luck in memory layout lasts as
long as it does. Only one of the two works at a time.
"""

import argparse
import sys
from contextlib import contextmanager
from pathlib import Path
from subprocess import PIPE

import numpy as np
from scipy import stats

from bench import revisions
from bench.workloads import WORKLOADS


@contextmanager
def timer(folder, small):
    """A function from a workload's name to its seconds under the fastmec in `folder`."""
    words = ["-m", "bench.workloads", *["--small"] * small]
    with revisions.python(folder, *words, stdin=PIPE, stdout=PIPE, text=True) as process:
        imported = process.stdout.readline().strip()
        if Path(imported).resolve() != folder.resolve() or not imported:
            sys.exit(f"the fastmec in {folder} could not be imported")

        def seconds(name):
            print(name, file=process.stdin, flush=True)
            if not (answer := process.stdout.readline()):
                sys.exit(f"the workload {name} failed under the fastmec in {folder}")
            return float(answer)

        yield seconds


def measure(folders, names, rounds, small):
    """Seconds by workload, round and side."""
    times = np.full((len(names), rounds, 2), np.inf)
    for number in range(rounds):
        print(f"round {number + 1} of {rounds}", file=sys.stderr)
        first, second = (1, 0) if number % 2 else (0, 1)
        with timer(folders[0], small) as old, timer(folders[1], small) as new:
            timers = old, new
            for name, best in zip(names, times[:, number], strict=True):
                for side in first, second:  # compiles, or loads the kernels
                    timers[side](name)
                for side in first, second, second, first:
                    best[side] = min(best[side], timers[side](name))
    return times


def ratio(times):
    """The second side's time over the first's: the rounds' geometric mean and 95% t-interval."""
    logs = np.log(times[:, 1] / times[:, 0])
    margin = stats.t.ppf(0.975, len(logs) - 1) * stats.sem(logs)
    return np.exp(logs.mean() + np.array([0, -margin, margin]))


def table(revision, names, times):
    yield f"{'workload':<22}{revision[:12]:>12}{'working tree':>14}{'ratio':>8}  95% interval"
    for name, rounds in zip(names, times, strict=True):
        old, new = 1e3 * np.median(rounds, axis=0)
        mean, low, high = ratio(rounds)
        verdict = "SLOWER" if low > 1 else "faster" if high < 1 else "within noise"
        figures = f"{old:>9,.1f} ms{new:>11,.1f} ms{mean:>8.3f}  {low:.3f}-{high:.3f}"
        yield f"{name:<22}{figures}  {verdict}"


def main(words=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("revision", nargs="?", default=revisions.RELEASE, help="by default %(default)s")
    add("--only", nargs="+", choices=WORKLOADS, metavar="WORKLOAD", help="of: %(choices)s")
    add("--rounds", type=int, default=5, help="by default %(default)s")
    add("--small", action="store_true", help="toy sizes, to check that the workloads run")
    arguments = parser.parse_args(words)
    if arguments.rounds < 2:
        parser.error("--rounds: at least 2 are needed to tell the noise")
    names = arguments.only or list(WORKLOADS)
    folders = revisions.checkout(arguments.revision), revisions.ROOT
    times = measure(folders, names, arguments.rounds, arguments.small)
    print(*table(arguments.revision, names, times), sep="\n")


if __name__ == "__main__":
    main()
