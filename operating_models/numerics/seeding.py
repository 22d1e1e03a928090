"""Random numbers by name, so that a draw depends on neither the order nor the number of other things drawn."""

import hashlib

import numpy as np

Seed = tuple[int, ...]


def generator(seed: Seed, name: str) -> np.random.Generator:
    return generator_named(f"{' '.join(map(str, seed))} {name}")


def generator_named(name: str) -> np.random.Generator:
    key = hashlib.sha256(name.encode()).digest()
    return np.random.Generator(np.random.SFC64(np.frombuffer(key, dtype="<u4")))
