"""PettingZoo parallel environments, with an agent for each cell or for each user."""

from fastmec._errors import missing_extra

try:
    import pettingzoo  # noqa: F401
except ImportError:
    raise missing_extra("The PettingZoo environment", "pettingzoo") from None

from fastmec.pettingzoo._city import CityEnv
from fastmec.pettingzoo._users import UsersEnv

parallel_env = CityEnv
users_env = UsersEnv

__all__ = ["CityEnv", "UsersEnv", "parallel_env", "users_env"]
