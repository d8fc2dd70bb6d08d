"""A regular package, so that another `tests` among the installed packages cannot hide it."""
