"""Multipulse cycles, which average interactions of rank 2 and above."""

from toggleframe.compiler.catalogue.entry import PAPER, Entry

ENTRIES = (
    Entry(
        name="MAS",
        kind="multipulse",
        basis="paper",
        purpose="Virtual magic-angle spinning",
        origin=PAPER,
        recipe="repeat(delay(1) 120(1,1,1),3)",
    ),
)
