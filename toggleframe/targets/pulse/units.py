"""Times and frequencies as messages show them."""

_PREFIXES = ((1e9, "G"), (1e6, "M"), (1e3, "k"), (1.0, ""), (1e-3, "m"), (1e-6, "u"), (1e-9, "n"))


def seconds(value: float) -> str:
    """For instance `20 ns`."""
    return _prefixed(value, "s")


def hertz(value: float) -> str:
    """For instance `25 MHz`."""
    return _prefixed(value, "Hz")


def _prefixed(value: float, unit: str) -> str:
    size = abs(value) * (1 + 1e-9) or 1
    scale, prefix = next((entry for entry in _PREFIXES if size >= entry[0]), _PREFIXES[-1])
    return f"{value / scale:.5g} {prefix}{unit}"
