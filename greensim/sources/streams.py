"""One random stream for each named thing, so that adding a thing disturbs no other."""

import hashlib
from collections.abc import Sequence

import numpy as np

from greensim.arrays import Array
from greensim.names import canonical


def stream(seed: int, purpose: str, name: str = "") -> np.random.Generator:
    digest = hashlib.sha256(f"{purpose}\0{canonical(name)}".encode()).digest()
    key = tuple(np.frombuffer(digest[:16], "<u4").tolist())
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))


class NormalPairs:
    """Two standard normal draws for each name and slot, however the slots are batched."""

    def __init__(self, seed: int, purpose: str, names: Sequence[str]) -> None:
        self._streams = [stream(seed, purpose, name) for name in names]

    def take(self, slots: int) -> Array:
        """The next draws, shaped (name, slot, 2)."""
        draws = np.empty((len(self._streams), slots, 2))
        for generator, row in zip(self._streams, draws, strict=True):
            generator.standard_normal(out=row)
        return draws
