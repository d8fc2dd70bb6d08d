"""A best-response solver in Python, in the preset `city`: on `move_costs`, and on `cost`."""

import numpy as np
import pytest

import fastmec


def best_responses(game, changes_under):
    """Users take turns. `changes_under(choice)` gives a function from a user to its row."""
    choice, moved = np.zeros(len(game.gain), int), True
    changes_of = changes_under(choice)
    while moved:
        moved = False
        for user in np.flatnonzero(game.server != fastmec.PHONE):
            changes = changes_of(user)
            if changes.min() < -1e-6:
                choice[user], moved = np.argmax(changes <= changes.min() + 1e-9), True
                changes_of = changes_under(choice)
    return choice


def on_move_costs(game):
    return best_responses(game, lambda choice: game.move_costs(choice).__getitem__)


def on_cost(game):
    def changes_under(choice):
        total, trial = game.cost(choice).sum(), choice.copy()

        def changes_of(user):
            changes = np.zeros(game.scenario.channels + 1)
            for option in range(len(changes)):
                if option != choice[user]:
                    trial[user] = option
                    changes[option] = game.cost(trial).sum() - total
            trial[user] = choice[user]
            return changes

        return changes_of

    return best_responses(game, changes_under)


@pytest.mark.filterwarnings("ignore::fastmec.FastmecWarning")
@pytest.mark.parametrize("forward_to", [0, 6])
def test_move_costs_against_cost(forward_to, small, race, report):
    class Keeping:
        def solve(self, game):
            games[game.slot] = game
            return game.solve("local")

    games, size = {}, {"cells": 3, "users": 20} if small else {}
    scenario = fastmec.load_scenario("city", seed=100, slots=30, forward_to=forward_to, **size)
    fastmec.run(scenario, ["static"], solver=Keeping())
    game, found = games[29], {}
    ours, theirs = race(
        lambda: found.update(ours=on_move_costs(game)),
        lambda: found.update(theirs=on_cost(game)),
        rounds=2,
    )
    assert found["ours"].any()
    assert np.array_equal(found["ours"], found["theirs"])
    label = f"best responses in city, forward_to = {forward_to}: times faster on move_costs"
    report(label, theirs / ours, at_least=10)
