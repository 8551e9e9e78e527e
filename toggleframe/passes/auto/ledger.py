"""The running sums of stray phase, and what they cost.

A chain's Z error is its detuning times its net time. ZZ with a neighbour splits into three: the neighbour's
mean Z shifts this qubit, this qubit's mean Z shifts the neighbour, and what is left is a ZZ error of its own.
"""

from typing import Any, NamedTuple

import numba
import numpy as np

from toggleframe.compiler.rotations import FloatArray
from toggleframe.passes.auto.model import Model, Records
from toggleframe.targets.timeline import IntArray

# A time in which a neighbour has one sign, and the index of its chain among the contacts.
SPAN = np.dtype([("start", "f8"), ("end", "f8"), ("sign", "f8"), ("contact", "i8")])
# A neighbour's chain that overlaps a window.
CONTACT = np.dtype([("chain", "i8"), ("coupling", "f8"), ("length", "f8"), ("net_time", "f8")])


class Ledger(NamedTuple):
    """A model with its pulses and sums.

    Attributes:
        centres: The time of every pulse's middle. An absorbed pulse stands at the middle of its gate.
        overlaps: For a pair of chains, by `pair_key`, the time with equal signs less that with opposite ones.
        spans: Scratch space, as are `contacts` and `contact_of`.
    """

    windows: Records
    chains: Records
    qubits: Records
    links: Records
    centres: FloatArray
    overlaps: Any
    spans: Records
    contacts: Records
    contact_of: IntArray


@numba.njit(cache=True)
def open_ledger(model: Model, centres: FloatArray) -> Ledger:
    """Sum up the model's windows, with the pulses that they have."""
    busiest = 1
    for q in range(len(model.qubits)):
        spans = 0
        for link in model.links[model.qubits[q].first_link : model.qubits[q].end_link]:
            neighbour = model.qubits[link.neighbour]
            last = model.windows[neighbour.end_window - 1]
            spans += neighbour.end_window - neighbour.first_window
            spans += last.slot + last.capacity - model.windows[neighbour.first_window].slot
        busiest = max(busiest, spans)
    ledger = Ledger(
        model.windows,
        model.chains,
        model.qubits,
        model.links,
        centres,
        {np.int64(-1): 0.0},
        np.zeros(busiest, SPAN),
        np.zeros(busiest, CONTACT),
        np.full(len(model.chains), -1),
    )
    # Every overlap is met from both of its sides, so only the lower qubit's side enters it.
    for w in range(len(model.windows)):
        spans, contacts = gather(ledger, w, model.windows[w].qubit + 1)
        book(ledger, w, spans, contacts, 1.0)
    return ledger


@numba.njit(cache=True, inline="always")
def pair_key(a: int, b: int) -> int:
    """One number for two chains in either order."""
    return min(a, b) << 32 | max(a, b)


@numba.njit(cache=True, inline="always")
def pair_weight(a: Any, b: Any) -> float:
    """The cost of a squared radian of the ZZ error that is left between two chains."""
    return (1 - a.mean_z**2) * (1 - b.mean_z**2) * (1 - a.harmless * b.harmless) / 4


@numba.njit(cache=True)
def gather(ledger: Ledger, w: int, lowest_neighbour: int) -> tuple[int, int]:
    """Fill `spans` and `contacts` with what the neighbours do during a window, and return their counts."""
    windows, contact_of = ledger.windows, ledger.contact_of
    window = windows[w]
    low, high = window.start - window.lead, window.end + window.lag
    spans = contacts = 0
    for index in range(ledger.qubits[window.qubit].first_link, ledger.qubits[window.qubit].end_link):
        link = ledger.links[index]
        if link.neighbour < lowest_neighbour or high <= low:
            continue
        v, end = ledger.qubits[link.neighbour].first_window, ledger.qubits[link.neighbour].end_window
        above = end
        while v < above:
            middle = (v + above) >> 1
            if windows[middle].end + windows[middle].lag <= low:
                v = middle + 1
            else:
                above = middle
        while v < end and windows[v].start - windows[v].lead < high:
            other = windows[v]
            time, sign = other.start - other.lead, other.sign
            for k in range(other.count + 1):
                flip = ledger.centres[other.slot + k] if k < other.count else other.end + other.lag
                if min(flip, high) > max(time, low):
                    if contact_of[other.chain] < 0:
                        contact_of[other.chain], contact = contacts, ledger.contacts[contacts]
                        contact.chain, contact.coupling, contact.length = other.chain, link.coupling, 0.0
                        contacts += 1
                    span = ledger.spans[spans]
                    span.start, span.end = max(time, low), min(flip, high)
                    span.sign, span.contact = sign, contact_of[other.chain]
                    ledger.contacts[span.contact].length += span.end - span.start
                    spans += 1
                time, sign = flip, -sign
            v += 1
    for c in range(contacts):
        contact_of[ledger.contacts[c].chain] = -1
    return spans, contacts


@numba.njit(cache=True, inline="always")
def _net_time(centres: FloatArray, window: Any, start: float, end: float) -> float:
    """The integral of a window's sign from `start` to `end`."""
    total, sign = 0.0, window.sign
    for k in range(window.count):
        flip = min(centres[window.slot + k], end)
        if flip > start:
            total += sign * (flip - start)
            start = flip
        sign = -sign
    return total + sign * (end - start)


@numba.njit(cache=True)
def book(ledger: Ledger, w: int, spans: int, contacts: int, direction: float) -> float:
    """Add (1) or take out (-1) a gathered window's share of every sum. Returns the change in cost."""
    window = ledger.windows[w]
    own, qubit = ledger.chains[window.chain], ledger.qubits[window.qubit]
    for c in range(contacts):
        ledger.contacts[c].net_time = 0.0
    for s in range(spans):
        span = ledger.spans[s]
        net = _net_time(ledger.centres, window, span.start, span.end)
        ledger.contacts[span.contact].net_time += direction * span.sign * net

    net = direction * _net_time(ledger.centres, window, window.start - window.lead, window.end + window.lag)
    change = own.weight * (qubit.detuning_variance + qubit.unused_variance) * net * (2 * own.net_time + net)
    own.net_time += net
    own_angle = qubit.offset * net
    for c in range(contacts):
        contact = ledger.contacts[c]
        other, net = ledger.chains[contact.chain], contact.net_time
        own_angle += contact.coupling * other.mean_z * net
        angle = contact.coupling * own.mean_z * net
        change += other.weight * angle * (2 * other.known_angle + angle)
        other.known_angle += angle
        weight = pair_weight(own, other)
        if weight + own.weight + other.weight > 1e-9:
            key = pair_key(window.chain, contact.chain)
            before = ledger.overlaps.get(key, 0.0)
            change += weight * contact.coupling**2 * net * (2 * before + net)
            ledger.overlaps[key] = before + net
    change += own.weight * own_angle * (2 * own.known_angle + own_angle)
    own.known_angle += own_angle
    return change


@numba.njit(cache=True, inline="always")
def plain_cost(ledger: Ledger, w: int) -> float:
    """The `own_cost` of a window without pulses."""
    window = ledger.windows[w]
    length = window.end + window.lag - window.start + window.lead
    return ledger.chains[window.chain].weight * ledger.qubits[window.qubit].fast_variance * length**2
