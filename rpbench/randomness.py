"""The only source of random numbers."""

import hashlib

import numpy as np


def generator(seed: int, *stream: str | int) -> np.random.Generator:
    """A generator that depends on the seed and the stream's name, and on nothing else.

    Streams with different names are independent, whatever their seeds.
    """
    digest = hashlib.sha256("/".join(map(str, stream)).encode()).digest()
    return np.random.default_rng([int.from_bytes(digest[:16], "little"), seed])
