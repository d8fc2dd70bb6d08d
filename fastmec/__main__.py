"""`python -m fastmec` is the fastmec command."""

from importlib import import_module

if __name__ == "__main__":
    import_module("fastmec_cli.main").main()
