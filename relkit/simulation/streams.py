"""Random numbers: an independent stream for each run, so that no result depends on which worker makes which run.

The generator is Doty-Humphrey's SFC64, as in `numpy.random.SFC64`. It is written out here since a stream must start
in nanoseconds, inside compiled code.
"""

import math
from typing import Any, TypeAlias

import numpy as np

from relkit import checks
from relkit.simulation.compiling import compiled, inlined

Stream: TypeAlias = Any  # a record of type STREAM
STREAM = np.dtype([("key", "u8", 3), ("a", "u8"), ("b", "u8"), ("c", "u8"), ("counter", "u8")], align=True)


def key_of(seed: int | None) -> np.ndarray:
    """The 192 bits that all runs of one call start from. With no seed they come from the operating system."""
    return np.random.SeedSequence(None if seed is None else checks.whole("seed", seed, 0)).generate_state(3, np.uint64)


@compiled
def start(stream: Stream, run: int) -> None:
    """Go to the beginning of the stream of run number `run`."""
    stream.a = stream.key[0] ^ (np.uint64(run) * np.uint64(0x9E3779B97F4A7C15))
    stream.b, stream.c, stream.counter = stream.key[1], stream.key[2], 1
    for _ in range(18):  # until the streams of neighbouring runs have nothing in common
        _bits(stream)


@inlined
def _bits(stream: Stream) -> np.uint64:
    a, b, c = stream.a, stream.b, stream.c
    result = a + b + stream.counter
    stream.counter += np.uint64(1)
    stream.a = b ^ (b >> np.uint64(11))
    stream.b = c + (c << np.uint64(3))
    stream.c = ((c << np.uint64(24)) | (c >> np.uint64(40))) + result
    return result


@inlined
def uniform(stream: Stream) -> float:
    """Strictly between 0 and 1."""
    return (float(np.int64(_bits(stream) >> np.uint64(12))) + 0.5) * 2.0**-52


@inlined
def exponential(stream: Stream) -> float:
    """With mean 1."""
    return -math.log(uniform(stream))


@compiled
def normal(stream: Stream) -> float:
    """With mean 0 and deviation 1, by Marsaglia's polar method."""
    while True:
        x, y = 2 * uniform(stream) - 1, 2 * uniform(stream) - 1
        square = x * x + y * y
        if square < 1:
            return x * math.sqrt(-2 * math.log(square) / square)


@compiled
def gamma(stream: Stream, shape: float) -> float:
    """With scale 1, by Marsaglia and Tsang's method. Below shape 1, Gamma(shape) = Gamma(shape + 1) U^(1 / shape)."""
    factor = uniform(stream) ** (1 / shape) if shape < 1 else 1.0
    d = (shape + 1 if shape < 1 else shape) - 1 / 3
    while True:
        x = normal(stream)
        root = 1 + x / math.sqrt(9 * d)
        v = root * root * root
        if v > 0 and -exponential(stream) < x * x / 2 + d * (1 - v + math.log(v)):
            return factor * d * v
