"""The solver `exact`, which refuses a slot that is too large for it."""

from fastmec._errors import InputError
from fastmec._kernels.costs import CostModel
from fastmec._kernels.games.game import CellGame
from fastmec._kernels.optimum import exact, exact_shared
from fastmec._kernels.request import Slots
from fastmec._kernels.search import Choices


def search(game: CellGame, model: CostModel, slots: Slots, choices: Choices) -> None:
    (exact_shared if game.state[0]["shared"] else exact).search(game, model, slots, choices)
    if choices.searches["cut_off"].any():
        index = choices.searches["cut_off"].argmax()
        raise InputError(
            f"solver 'exact' takes at most {exact.MOST_PLAYERS} users who could offload, but slot "
            f"{slots.block.first + slots.rows[index]} has {choices.searches['players'][index]:,}: "
            "use 'exchange', which comes close at any size"
        )
