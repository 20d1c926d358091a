"""A fixed-size hash table of failed states. It may lose entries, but gives no false hits."""

import numpy as np

from greensim.arrays import Array
from greensim.jit import inner


def new_memo(steps: int, width: int) -> Array:
    """Room for a search of this many steps: rows of `width` integers."""
    rows = min(max(steps // 32, 64), 8_000_000 // width)
    return np.zeros((1 << (rows.bit_length() - 1), width), np.int64)


@inner
def row_for(memo: Array, key: Array, length: int) -> int:
    mixed = np.uint64(0)
    for k in range(length):
        mixed = (mixed ^ np.uint64(key[k])) * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(32)
    return int(np.int64(mixed & np.uint64(len(memo) - 1)))


@inner
def holds(memo: Array, row: int, key: Array, length: int) -> bool:
    k = 0
    while k < length and memo[row, k] == key[k]:
        k += 1
    return k == length


@inner
def store(memo: Array, row: int, key: Array, length: int) -> None:
    for k in range(length):
        memo[row, k] = key[k]
