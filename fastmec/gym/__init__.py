"""The Gymnasium environments `fastmec/Caching-v0` and `fastmec/Offloading-v0`.

Importing this module registers them. The engine loads only when an environment is made.
"""

from fastmec._errors import missing_extra

try:
    import gymnasium
except ImportError:
    raise missing_extra("The Gymnasium environment", "gym") from None

from fastmec.gym._caching import CachingEnv
from fastmec.gym._offloading import OffloadingEnv

__all__ = ["CachingEnv", "OffloadingEnv"]

for _name in "Caching", "Offloading":
    if f"fastmec/{_name}-v0" not in gymnasium.registry:
        gymnasium.register(f"fastmec/{_name}-v0", entry_point=f"fastmec.gym:{_name}Env")
