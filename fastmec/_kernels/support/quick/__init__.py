"""Quick compiling, and the only code that uses Numba's internals. `switch.py` says when."""
