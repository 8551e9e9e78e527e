"""Sequences that `toggleframe search` found. The origin of each is the command that reproduces it."""

from toggleframe.compiler.catalogue.entry import Entry

ENTRIES: tuple[Entry, ...] = ()
