"""torch's fused Adam kernel, called as `torch.optim` calls it.

That module takes seconds to load, and nearly triples a step's time. The kernel's name is private,
so check it when torch is upgraded.
"""

import numpy as np
import torch
from torch import Tensor

from fastmec._policies.protocol import State

# The mean of a gradient that stays 0 decays into subnormal numbers, which are slow, and sticks.
_NEGLIGIBLE, _STEPS_BETWEEN_FLUSHES = 1e-30, 128


class Adam:
    def __init__(self, weights: dict[str, Tensor]) -> None:
        self._names, self._weights = list(weights), list(weights.values())
        self._means = [torch.zeros_like(weight) for weight in self._weights]
        self._squares = [torch.zeros_like(weight) for weight in self._weights]
        self._counts = np.zeros(len(weights), np.float32)
        self._steps = list(torch.from_numpy(self._counts))

    def descend(self, gradients: dict[str, Tensor], learning_rate: float) -> None:
        """The gradients must be contiguous."""
        self._counts += 1
        torch._fused_adam_(
            self._weights,
            [gradients[name] for name in self._names],
            self._means,
            self._squares,
            [],
            self._steps,
            amsgrad=False,
            beta1=0.9,
            beta2=0.999,
            lr=learning_rate,
            weight_decay=0,
            eps=1e-8,
            maximize=False,
        )
        if self._counts.item(0) % _STEPS_BETWEEN_FLUSHES == 0:
            for mean in self._means:
                mean.masked_fill_(mean.abs() < _NEGLIGIBLE, 0)

    def arrays(self) -> State:
        """The optimiser's own memory: writing to these restores it."""
        parts = {"mean": self._means, "square": self._squares, "steps": self._steps}
        return {
            f"{part}_{name}": tensor.numpy()
            for part, tensors in parts.items()
            for name, tensor in zip(self._names, tensors, strict=True)
        }
