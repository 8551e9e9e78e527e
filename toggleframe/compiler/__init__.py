"""Sequences: the IR, toggling-frame algebra, combinators, catalogue, expressions and search."""
