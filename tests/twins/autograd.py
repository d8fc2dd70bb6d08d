"""A network's gradients as torch's autograd finds them."""

import torch


def outputs_with_autograd(network, states):
    """The network records its passes from here on."""
    for weight in network.weights.values():
        weight.requires_grad_()
    network.weights_changed()
    return network.forward(states)[-1]


def autograd_gradients(network, loss):
    gradients = torch.autograd.grad(loss, list(network.weights.values()))
    return {name: each.contiguous() for name, each in zip(network.weights, gradients, strict=True)}
