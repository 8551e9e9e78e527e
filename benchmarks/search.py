"""Exact counting against vectorised brute force.

The peer counts the balanced sequences of ten octahedron pulses that make x180. It tries all 6^10 candidates
with NumPy: a table lookup carries each one's rotation, and one small integer holds its three sums, so the
last pulse costs one addition and two comparisons a candidate. Candidates share their common beginnings, and
the work is done in blocks that fit the cache. The script first checks that both give the same count.

Each row is the best of five rounds, taken in turn on one thread, and starts from nothing: the group and its
tables are rebuilt every time.
"""

import numpy as np
from timing import best_times

from toggleframe import search
from toggleframe.compiler.search import axes as axis_sets
from toggleframe.compiler.search.conditions import first_order
from toggleframe.compiler.search.targets import target_elements

PEER_LENGTH = 10
BLOCK_DEPTH = 6
SEARCHES = [("octahedron", 10), ("cube", 16), ("octahedron", 20)]


def brute_force(length):
    octahedron = axis_sets.axis_set("octahedron", equatorial=False)
    (target,) = target_elements(octahedron, "x180")
    moves = octahedron.moves.astype(np.uint8)
    unit_steps = np.sign(first_order(octahedron, "length", inversion=False))
    steps = (unit_steps @ (2 * length + 1) ** np.arange(3)).astype(np.int16)

    def extend(elements, sums, pulses):
        for _ in range(pulses):
            sums = (steps.take(elements, axis=0) + sums[:, None]).ravel()
            elements = moves.take(elements, axis=0).ravel()
        return elements, sums

    total = 0
    beginnings = extend(np.zeros(1, np.uint8), np.zeros(1, np.int16), length - BLOCK_DEPTH)
    for element, partial in zip(*beginnings, strict=True):
        elements, sums = extend(element[None], partial[None], BLOCK_DEPTH)
        total += np.count_nonzero((elements == target) & (sums == 0))
    return total


def count(axes, length):
    axis_sets._polyhedron.cache_clear()
    return search(axes, length, target="x180").count()


def main():
    assert brute_force(PEER_LENGTH) == count("octahedron", PEER_LENGTH)
    contenders = {case: lambda case=case: count(*case) for case in SEARCHES}
    times = best_times({"peer": lambda: brute_force(PEER_LENGTH), **contenders})
    print("| search for x180 | candidates | solutions | time over brute force on 10 octahedron pulses |")
    print("|---|---|---|---|")
    for axes, length in SEARCHES:
        candidates = len(axis_sets.axis_set(axes, equatorial=False).axes) ** length
        share = times[axes, length] / times["peer"]
        print(f"| {axes}, {length} pulses | {candidates:.1e} | {count(axes, length):,} | {share:.3f} |")


if __name__ == "__main__":
    main()
