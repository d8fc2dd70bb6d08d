"""Offloading solvers: who uploads, on which channel, at what energy."""
