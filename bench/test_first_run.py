"""`fastmec run` with an empty kernel cache, against the first release's."""

import tempfile
from subprocess import DEVNULL

from bench import revisions


def test_the_first_run_against_the_release(small, race, report, monkeypatch):
    words = ["-m", "fastmec", "run"]
    if small:  # the kernels run as Python, since even one compilation is no toy
        monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
        words += ["--policy", "none", "--solver", "local", "--set", "slots=3"]

    def first_run(packages):
        def work():
            with tempfile.TemporaryDirectory() as folder:
                monkeypatch.setenv("NUMBA_CACHE_DIR", folder)
                assert revisions.python(packages, *words, cwd=folder, stdout=DEVNULL).wait() == 0

        return work

    release = revisions.checkout("38499bb")
    ours, theirs = race(first_run(revisions.ROOT), first_run(release), rounds=1)
    report("the first run: its time over the first release's", ours / theirs, at_most=0.6)
    report("the first run: seconds", ours)
