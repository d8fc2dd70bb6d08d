"""The solvers `offload-all`, `random` and `greedy`, written plainly from docs/solvers.md."""

import itertools

from tests.twins.game import moved


def may_upload(game, user):
    return game.cycles[user] > 0 and game.place(user, [1] * len(game.users)) in ("edge", "cloud")


def offload_all(game):
    """The choices as dealt, before any is turned away. So are those of `random`."""
    channels = itertools.cycle(range(1, game.scenario.channels + 1))
    return [next(channels) if may_upload(game, user) else 0 for user in game.users]


def random(game, draws):
    options = game.scenario.channels + 1
    return [int(draws[user] * options) * may_upload(game, user) for user in game.users]


def greedy(game):
    choice = [0] * len(game.users)

    def saving_alone(user):
        return game.own_cost(user, choice) - game.own_cost(user, moved(choice, user, 1))

    willing = [user for user in game.users if may_upload(game, user)]
    for user in sorted(willing, key=saving_alone, reverse=True):
        choice = moved(choice, user, game.best_response(user, choice, "cooperative"))
    return choice
