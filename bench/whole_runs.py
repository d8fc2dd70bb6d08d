"""Time and peak memory of a whole run, in a process of its own.

`python -m bench.whole_runs` draws docs/figures/scaling.png.
"""

import json
import subprocess
import sys
import tempfile

# VmHWM, unlike ru_maxrss, does not start from the parent's peak.
_MEASURE = r"""
import json, re, sys, time, warnings, fastmec
warnings.simplefilter("ignore", fastmec.FastmecWarning)
settings, out = json.loads(sys.argv[1]), sys.argv[2]
small = {"users": 20, "slots": 2, "cells": min(settings.get("cells", 1), 2)}
fastmec.run(fastmec.load_scenario(**settings | small), sys.argv[4:])
start = time.perf_counter()
fastmec.run(fastmec.load_scenario(**settings), sys.argv[4:], out, threads=int(sys.argv[3]))
seconds = time.perf_counter() - start
print(seconds, 1024 * int(re.search(r"VmHWM:\s*(\d+)", open("/proc/self/status").read())[1]))
"""


def measure(threads=1, policy="lmp", **settings):
    """(seconds a slot, peak bytes of the whole process) under one policy."""
    with tempfile.TemporaryDirectory() as folder:
        words = json.dumps(settings), f"{folder}/run.h5", str(threads), policy
        seconds, peak = subprocess.check_output([sys.executable, "-c", _MEASURE, *words]).split()
    return float(seconds) / settings["slots"], int(peak)


def draw(path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.2, 2.9), layout="constrained")
    time_axes, memory_axes = figure.subplots(1, 2)
    users = [10**power for power in range(2, 8)]
    lines = {
        "cooperative": ({}, "o-"),
        "selfish": ({"solver": "selfish"}, "s--"),
        "exchange": ({"solver": "exchange"}, "^-."),
        "cooperative, no deadline": ({"deadline": False}, "d:"),
    }
    for label, (settings, style) in lines.items():
        points = [
            measure(users=n, slots=min(2000, max(10, 4 * 10**7 // n)), **settings) for n in users
        ]
        time_axes.loglog(users, [seconds for seconds, _ in points], style, label=label, ms=4)
        memory_axes.semilogx(users, [peak / 1e6 for _, peak in points], style, ms=4)
    time_axes.set(xlabel="users", ylabel="time a slot, one core (s)")
    memory_axes.set(xlabel="users", ylabel="peak memory (MB)", ylim=0)
    time_axes.legend(fontsize=8, frameon=False)
    for axes in time_axes, memory_axes:
        axes.grid(alpha=0.3)
    figure.savefig(path, dpi=130)


if __name__ == "__main__":
    draw("docs/figures/scaling.png")
