from tests.sweeps.conftest import compiled, in_scratch_folder  # noqa: F401
