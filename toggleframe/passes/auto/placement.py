"""From windows to the optimiser's records, and from its result to a plan."""

import dataclasses

import numpy as np

from toggleframe.compiler.rotations import FloatArray
from toggleframe.passes.auto.model import Model, build_model
from toggleframe.passes.auto.optimiser import LONGEST_RUN, optimise
from toggleframe.passes.auto.patterns import describe, repertoire
from toggleframe.passes.plan import Fill, Placement, Plan
from toggleframe.passes.windows import Skip, Windows
from toggleframe.progress import Progress
from toggleframe.targets.noise import NoiseProfile
from toggleframe.targets.timeline import IntArray, Kind

_SWEEPS = 6


def place_automatically(windows: Windows, noise: NoiseProfile, *, absorb: bool, progress: Progress) -> Plan:
    """Choose each window's pulses and the time of each one-qubit gate, to minimise the error budget."""
    is_open = windows.skip == Skip.NONE
    if not np.any(windows.length[is_open]):
        return Plan(windows)
    model = build_model(windows, noise, windows.timeline.angles())
    fills, patterns = repertoire(absorb)
    records, following = model.windows, windows.kinds_at(windows.following)
    records["is_open"] = is_open
    records["may_absorb_first"] = windows.kinds_at(windows.previous) == Kind.SX
    records["may_absorb_last"] = following == Kind.SX

    # Gates move by whole steps of the grid, so a gate that is off it stays.
    on_grid = is_open & ((windows.length - windows.requested) % model.grid == 0)
    joins_next = on_grid & np.roll(on_grid, -1) & (Kind.X <= following) & (following <= Kind.RX)
    firsts = _run_starts(joins_next)
    ends = np.append(firsts[1:], len(windows))
    idle = np.add.reduceat(windows.length * is_open, firsts)
    most = np.repeat(idle, ends - firsts) // np.maximum(model.qubits["width"], 1)[windows.qubit]
    centres = _allot(model, np.where(most > 0, np.minimum(most + 1, len(fills[-1].whole)), 0))

    progress(_stage(), 0, 0)
    optimise(model, patterns, centres, _longest_first(firsts, ends, idle), _SWEEPS, False)
    fits = records["end"] - records["start"] >= model.qubits["width"][windows.qubit]
    skip = np.select(
        [~is_open, records["pattern"] >= 0, fits],
        [windows.skip, Skip.NONE, Skip.NOT_WORTH_IT],
        Skip.TOO_SHORT,
    )
    starts, gates = windows.timeline.starts.copy(), windows.following[joins_next]
    starts[gates] = records["end"][joins_next]
    moved = dataclasses.replace(
        windows,
        timeline=dataclasses.replace(windows.timeline, starts=starts),
        start=records["start"].copy(),
        end=records["end"].copy(),
        skip=skip,
    )
    return Plan(moved, _placements(model, fills, centres))


def optimise_timing(plan: Plan, noise: NoiseProfile, progress: Progress) -> Plan:
    """Keep a plan's pulses, and move them within their windows to minimise the error budget."""
    if not plan.placements:
        return plan
    model = build_model(plan.windows, noise, plan.windows.timeline.angles())
    records, fills = model.windows, tuple(placement.fill for placement in plan.placements)
    for index, (_, windows, starts) in enumerate(plan.placements):
        records["pattern"][windows], records["count"][windows] = index, starts.shape[1]
    records["is_open"] = records["count"] > 0
    centres = _allot(model, records["count"])
    for _, windows, starts in plan.placements:
        slots, half_width = _slots(model, windows, starts.shape[1])
        centres[slots] = starts + half_width
    each = np.arange(len(records))
    progress(_stage(), 0, 0)
    runs = _longest_first(each, each + 1, plan.windows.length * records["is_open"])
    optimise(model, describe(fills), centres, runs, _SWEEPS, True)
    return Plan(plan.windows, _placements(model, fills, centres))


def _stage() -> str:
    return "Placing pulses" + ("" if optimise.signatures else " (the first run also compiles the optimiser)")


def _run_starts(joins_next: np.ndarray) -> IntArray:
    index = np.arange(len(joins_next))
    run_start = np.maximum.accumulate(np.where(np.roll(joins_next, 1), 0, index))
    return np.flatnonzero((index - run_start) % LONGEST_RUN == 0)


def _longest_first(firsts: IntArray, ends: IntArray, idle: IntArray) -> IntArray:
    order = np.argsort(-idle, kind="stable")[: np.count_nonzero(idle)]
    return np.column_stack([firsts[order], ends[order]])


def _allot(model: Model, capacity: IntArray) -> FloatArray:
    """Give each window its slots, and return the array of pulse centres that they index."""
    model.windows["capacity"], model.windows["slot"] = capacity, np.cumsum(capacity) - capacity
    return np.zeros(capacity.sum())


def _slots(model: Model, windows: IntArray, count: int) -> tuple[IntArray, FloatArray]:
    """The slots of these windows' pulses, and the time from the start of such a pulse to its centre."""
    records = model.windows[windows]
    return records["slot"][:, None] + np.arange(count), model.qubits["width"][records["qubit"], None] / 2


def _placements(model: Model, fills: tuple[Fill, ...], centres: FloatArray) -> tuple[Placement, ...]:
    placements, chosen = [], model.windows["pattern"].copy()
    for index in np.unique(chosen[chosen >= 0]).tolist():
        fill, windows = fills[index], np.flatnonzero(chosen == index)
        slots, half_width = _slots(model, windows, len(fill.whole))
        starts = np.rint(centres[slots[:, fill.played]] - half_width).astype(np.int64)
        placements.append(Placement(fill, windows, starts))
    return tuple(placements)
