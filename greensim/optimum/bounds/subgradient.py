"""Moves the Lagrangian prices towards the highest bound."""

import numpy as np

from greensim.arrays import Array
from greensim.jit import inner, kernel
from greensim.optimum.bounds.lagrangian import Dual, evaluate


@inner
def _smooth(excess: Array, price: Array, block: int, offset: int) -> float:
    """Average the excess over blocks of slots, and drop what would push a zero price down."""
    norm = 0.0
    for start in range(-offset, len(excess), block):
        first, end = max(start, 0), min(start + block, len(excess))
        mean = excess[first:end].mean()
        for t in range(first, end):
            excess[t] = mean if mean > 0 or price[t] > 0 else 0.0
            norm += excess[t] ** 2
    return norm


@kernel
def ascend(dual: Dual, best_price: Array, target: float, rounds: int, stop: Array) -> float:
    """Subgradient steps on the prices, at all time scales in turn, towards a known cost."""
    slots, price = dual.price.shape[2], dual.price
    scales = int(np.log2(slots)) + 2
    best, step_size, stalled = -np.inf, 1.0, 0
    for k in range(rounds):
        if stop[0]:
            break
        value = evaluate(dual)
        stalled = 0 if value > best else stalled + 1
        if value > best:
            best = value
            for i in range(price.size):
                best_price.flat[i] = price.flat[i]
        if stalled > scales:
            step_size, stalled = step_size * 0.7, 0
        block, norm = 1 << (scales - 1 - k % scales), 0.0
        for kind in range(2):
            for pool in range(len(dual.cost)):
                offset = (k // scales * 7) % block if block < slots else 0
                norm += _smooth(dual.excess[kind, pool], price[kind, pool], block, offset)
        step = step_size * max(target - value, 0.0) / max(norm, 1e-3)
        for i in range(price.size):
            price.flat[i] = max(price.flat[i] + step * dual.excess.flat[i], 0.0)
    for i in range(price.size):
        price.flat[i] = best_price.flat[i]
    return evaluate(dual)
