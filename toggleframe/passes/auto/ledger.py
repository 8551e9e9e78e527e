"""The running sums of stray phase, and what they cost.

A chain's Z error is its detuning times its net time. ZZ with a neighbour splits into three: the neighbour's
mean Z shifts this qubit, this qubit's mean Z shifts the neighbour, and what is left is a ZZ error of its own.
"""

from typing import Any, NamedTuple

import numpy as np

from toggleframe.compiler.rotations import FloatArray
from toggleframe.passes.auto import overlaps
from toggleframe.passes.auto.kernels import entry, inner
from toggleframe.passes.auto.model import Model, Records
from toggleframe.targets.timeline import IntArray

ZZ_UNCERTAINTY = 0.15
"""The relative error assumed for each ZZ, so that no placement stakes much on two edges cancelling."""

# A time in which a neighbour has one sign, and the index of its chain among the contacts.
SPAN = np.dtype([("start", "f8"), ("end", "f8"), ("sign", "f8"), ("contact", "i8")])
# A neighbour's chain that overlaps a window.
CONTACT = np.dtype([("chain", "i8"), ("coupling", "f8"), ("length", "f8"), ("net_time", "f8")])


class Ledger(NamedTuple):
    """A model with its pulses and sums.

    Attributes:
        centres: The time of every pulse's middle. An absorbed pulse stands at the middle of its gate.
        overlaps: For a pair of chains, the time with equal signs less that with opposite ones.
        spans: Scratch space, as are `contacts` and `contact_of`.
    """

    windows: Records
    chains: Records
    qubits: Records
    links: Records
    centres: FloatArray
    overlaps: Records
    spans: Records
    contacts: Records
    contact_of: IntArray


def open_ledger(model: Model, centres: FloatArray) -> Ledger:
    """Sum up the model's windows, with the pulses that they have."""
    owner, neighbour = model.links["owner"], model.links["neighbour"]
    windows = model.qubits["end_window"] - model.qubits["first_window"]
    spans = np.bincount(model.windows["qubit"], 1 + model.windows["capacity"], len(windows))
    busiest = int(np.bincount(owner, spans[neighbour], 1).max()) + 1
    ledger = Ledger(
        model.windows,
        model.chains,
        model.qubits,
        model.links,
        centres,
        overlaps.new_table(int(windows[neighbour].sum())),
        np.zeros(busiest, SPAN),
        np.zeros(busiest, CONTACT),
        np.full(len(model.chains), -1),
    )
    _book_all(ledger)
    return ledger


@entry
def _book_all(ledger: Ledger) -> None:
    # Every overlap is met from both of its sides, so only the lower qubit's side enters it.
    for w in range(len(ledger.windows)):
        spans, contacts = gather(ledger, w, ledger.windows[w].qubit + 1)
        book(ledger, w, spans, contacts, 1.0)


@inner
def pair_weight(a: Any, b: Any) -> float:
    """The cost of a squared radian of the ZZ error that is left between two chains."""
    shifts = a.weight * b.mean_z**2 + b.weight * a.mean_z**2
    uncertain = (1 - a.mean_z**2) * (1 - b.mean_z**2)
    return uncertain * (1 - a.harmless * b.harmless) / 4 + ZZ_UNCERTAINTY**2 * shifts


@inner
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
            # ZZ between mates is a global phase.
            mates = (
                ledger.chains[window.chain].mate == other.chain
                or ledger.chains[other.chain].mate == window.chain
            )
            for k in range(0 if mates else other.count + 1):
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


@inner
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


@inner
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
        if weight > 1e-9:
            before = overlaps.add(ledger.overlaps, window.chain, contact.chain, net)
            change += weight * contact.coupling**2 * net * (2 * before + net)
    change += own.weight * own_angle * (2 * own.known_angle + own_angle)
    own.known_angle += own_angle
    return change


@inner
def plain_cost(ledger: Ledger, w: int) -> float:
    """The `own_cost` of a window without pulses."""
    window = ledger.windows[w]
    length = window.end + window.lag - window.start + window.lead
    return ledger.chains[window.chain].weight * ledger.qubits[window.qubit].fast_variance * length**2


def phase_costs(ledger: Ledger) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cost of dephasing and of ZZ for each qubit, and of ZZ for each link, before any added pulse."""
    table, count = ledger.overlaps, len(ledger.qubits)
    windows, chains, links = ledger.windows, ledger.chains.view(np.recarray), ledger.links
    owner = np.zeros(len(chains), np.int64)
    owner[windows["chain"]] = windows["qubit"]
    qubits = ledger.qubits[owner]

    pairs = table[table["ticks"] != 0]
    own, other = np.append(pairs["low"], pairs["high"]), np.append(pairs["high"], pairs["low"])
    keys = links["owner"] * count + links["neighbour"]
    order = np.argsort(keys)
    link = order[np.searchsorted(keys[order], owner[own] * count + owner[other])]
    squared = (links["coupling"][link] * np.tile(pairs["ticks"], 2)) ** 2
    # Known fields add up before they are squared. Each takes a share of the result by its own square.
    from_offset, from_link = (qubits["offset"] * chains.net_time) ** 2, squared * chains.mean_z[other] ** 2
    scale = (
        chains.weight
        * chains.known_angle**2
        / (from_offset + np.bincount(own, from_link, len(chains)) + 1e-300)
    )
    zz = scale[own] * from_link + squared * pair_weight.py_func(chains[own], chains[other]) / 2

    lengths = windows["end"] + windows["lag"] - windows["start"] + windows["lead"]
    dephasing = scale * from_offset + chains.weight * (
        qubits["detuning_variance"] * chains.net_time**2
        + qubits["fast_variance"] * np.bincount(windows["chain"], lengths**2, len(chains))
    )
    from_unused = chains.weight * qubits["unused_variance"] * chains.net_time**2
    return (
        np.bincount(owner, dephasing, count),
        np.bincount(owner, from_unused, count) + np.bincount(owner[own], zz, count),
        np.bincount(link, zz, len(links)),
    )
