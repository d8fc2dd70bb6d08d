"""A PettingZoo parallel environment, in which each cell of a network is an agent."""

from fastmec._errors import missing_extra

try:
    import pettingzoo  # noqa: F401
except ImportError:
    raise missing_extra("The PettingZoo environment", "pettingzoo") from None

from fastmec.pettingzoo._city import CityEnv

parallel_env = CityEnv

__all__ = ["CityEnv", "parallel_env"]
