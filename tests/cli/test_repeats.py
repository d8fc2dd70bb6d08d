import pytest


@pytest.mark.parametrize("words", ["run missing.toml", "resume missing.h5", "sweep missing.toml"])
def test_a_repeated_solver_points_to_vary(command, words):
    said = command(f"{words} --solver exact --solver=local", status=2).stderr
    assert "--solver is given more than once, and only local is used" in said
    assert "--vary solver=A,B" in said


@pytest.mark.parametrize(
    ("flags", "warning"),
    [
        ("--seed 1 --seed 2", "only 2 is used. To compare several, use `fastmec sweep --seeds N`"),
        ("--out a.h5 --out b.h5", "--out is given more than once, and only b.h5 is used.\n"),
        ("--set users=4 --set users=5", "only 5 is used. To compare several"),
        ("--solver local --set solver=exact", "solver is given more than once, and only local"),
    ],
)
def test_other_overridden_values_are_named(command, flags, warning):
    assert warning in command(f"run missing.toml {flags}", status=2).stderr


def test_repeatable_options_and_switches_pass_in_silence(command):
    flags = "--policy lru --policy lfu --set users=4 --set slots=5 --json --json --solver local"
    assert "warning" not in command(f"run missing.toml {flags}", status=2).stderr
