"""Figures of runs and sweeps. Only this package and the reproduction import Matplotlib."""
