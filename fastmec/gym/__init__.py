"""The Gymnasium environments `fastmec/Caching-v0`, `Offloading-v0` and `Queues-v0`.

Importing this module registers them. The engine loads only when an environment is made.
"""

from fastmec._errors import missing_extra

try:
    import gymnasium
except ImportError:
    raise missing_extra("The Gymnasium environment", "gym") from None

from fastmec.gym._caching import CachingEnv
from fastmec.gym._offloading import OffloadingEnv
from fastmec.gym._queues import QueuesEnv, QueuesVectorEnv

__all__ = ["CachingEnv", "OffloadingEnv", "QueuesEnv", "QueuesVectorEnv"]

_VECTOR_ENVS = {"Caching": None, "Offloading": None, "Queues": "fastmec.gym:QueuesVectorEnv"}
for _name, _vector in _VECTOR_ENVS.items():
    if (_id := f"fastmec/{_name}-v0") not in gymnasium.registry:
        gymnasium.register(_id, entry_point=f"fastmec.gym:{_name}Env", vector_entry_point=_vector)
