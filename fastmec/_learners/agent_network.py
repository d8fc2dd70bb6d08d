"""Asks a user's own torch module, which was trained in an environment."""

from typing import Any

import numpy as np
import torch


def ask_network(network: torch.nn.Module, observations: np.ndarray) -> Any:
    """Without dropout or gradients. The module is left in the mode that it was in."""
    was_training, weights = network.training, next(network.parameters(), torch.empty(0))
    try:
        with torch.no_grad():
            answer = network.eval()(torch.from_numpy(observations).to(weights))
    finally:
        network.train(was_training)
    return answer
