"""One independent random stream for each named part of a run."""

import hashlib

import numpy as np


def stream_key(seed: int, part: str) -> np.uint64:
    """For the kernels' counter-based draws."""
    digest = hashlib.blake2b(f"{seed} {part}".encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


def generator(seed: int, part: str) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(int(stream_key(seed, part))))
