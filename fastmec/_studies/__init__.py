"""Sweeps over scenarios, and the reproduction of the paper."""
