"""The two containers of the event loop, each laid out in an array of fixed size.

A *calendar* holds a time for each of its slots and knows the earliest. It is a knockout tournament: the second half of
the array holds the slots, entry i is the winner of entries 2i and 2i + 1, and so entry 1 is the earliest of all. The
lower slot wins a tie. Changing one time replays only its own log₂(n) matches.

A *list* is a ring of links through a head that holds nothing: after the head comes the first, before it the last.
"""

import numpy as np

from relkit.simulation.compiling import inlined

ENTRY = np.dtype([("time", "f8"), ("slot", "u4")], align=True)
LINK = np.dtype([("before", "u4"), ("after", "u4")], align=True)


def empty_calendar(slots: int) -> np.ndarray:
    """Every slot at infinity."""
    half = 1 << max(slots - 1, 0).bit_length()
    calendar = np.zeros(2 * half, ENTRY)
    calendar["time"] = np.inf
    return calendar


def empty_lists(size: int) -> np.ndarray:
    """Any of the `size` links may serve as a head or as a member."""
    links = np.zeros(size, LINK)
    links["before"] = links["after"] = np.arange(size)
    return links


@inlined
def schedule(calendar: np.ndarray, slot: int, time: float) -> None:
    """Set the time of a slot. Infinity cancels it."""
    one = np.uint64(1)
    node, winner = np.uint64(len(calendar) // 2 + slot), np.int64(slot)
    # Times are never negative, so their bits sort as they do. Whole numbers let a match be played without a branch,
    # which the processor would guess wrong half the time.
    best = np.float64(time).view(np.int64)
    calendar[node].time, calendar[node].slot = time, winner
    while node > one:
        rival = calendar[node ^ one]
        theirs = np.float64(rival.time).view(np.int64)
        beaten = (theirs - np.int64(node & one) - best) >> 63  # all ones or all zeros
        best ^= (best ^ theirs) & beaten
        winner ^= (winner ^ rival.slot) & beaten
        node >>= one
        calendar[node].time, calendar[node].slot = np.int64(best).view(np.float64), winner


@inlined
def time_of(calendar: np.ndarray, slot: int) -> float:
    return calendar[len(calendar) // 2 + slot].time


@inlined
def append(links: np.ndarray, head: int, member: int) -> None:
    last = links[head].before
    links[member].before, links[member].after = last, head
    links[last].after = links[head].before = member


@inlined
def remove(links: np.ndarray, member: int) -> None:
    before, after = links[member].before, links[member].after
    links[before].after, links[after].before = after, before
