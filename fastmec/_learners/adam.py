"""torch's fused Adam, without the `Optimizer` class, which takes seconds to load."""

import torch
from torch import Tensor
from torch.optim.adam import adam

from fastmec._policies.protocol import State


class Adam:
    def __init__(self, weights: dict[str, Tensor]) -> None:
        self._names = list(weights)
        self._weights = list(weights.values())
        self._values = [weight.detach() for weight in self._weights]  # spares a no_grad a step
        self._means = [torch.zeros_like(weight) for weight in self._weights]
        self._squares = [torch.zeros_like(weight) for weight in self._weights]
        self._steps = [torch.zeros((), dtype=torch.float32) for _ in self._weights]

    def descend(self, loss: Tensor, learning_rate: float) -> None:
        gradients = [gradient.contiguous() for gradient in torch.autograd.grad(loss, self._weights)]
        adam(
            self._values,
            gradients,
            self._means,
            self._squares,
            [],
            self._steps,
            fused=True,
            amsgrad=False,
            beta1=0.9,
            beta2=0.999,
            lr=learning_rate,
            weight_decay=0,
            eps=1e-8,
            maximize=False,
        )

    def arrays(self) -> State:
        """The optimiser's own memory: writing to these restores it."""
        parts = {"mean": self._means, "square": self._squares, "steps": self._steps}
        return {
            f"{part}_{name}": tensor.numpy()
            for part, tensors in parts.items()
            for name, tensor in zip(self._names, tensors, strict=True)
        }
