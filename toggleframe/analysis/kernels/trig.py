"""Sine and cosine that vectorise, which calls into the C library do not."""

import math

import numpy as np

from toggleframe.analysis.kernels.runtime import inlined

SMALL_ANGLE = math.pi / 4

# Taylor coefficients, highest power first. Within that of zero the first one left out is below 1e-16.
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(7, 0, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(8, 0, -1))


@inlined
def sincos(angle: float) -> tuple[float, float]:
    """The sine and cosine, as good as the last bit of the angle allows."""
    quarters = angle * (2 / math.pi)
    nearest = np.rint(quarters)
    x = (quarters - nearest) * (math.pi / 2)
    square = x * x
    sine, cosine = _SINE[0], _COSINE[0]
    for k in range(1, len(_SINE)):
        sine = sine * square + _SINE[k]
    for k in range(1, len(_COSINE)):
        cosine = cosine * square + _COSINE[k]
    sine, cosine = x + x * square * sine, 1 + square * cosine
    quadrant = nearest - 4 * np.rint(nearest / 4)
    # The cosine and sine of that many right angles, from -2 to 2.
    along = 1 - abs(quadrant)
    across = quadrant * (1 + along)
    return along * sine + across * cosine, along * cosine - across * sine


@inlined
def small_sinc(angle: float) -> float:
    """`sin(angle) / angle` within `SMALL_ANGLE` of zero."""
    square, series = angle * angle, _SINE[0]
    for k in range(1, len(_SINE)):
        series = series * square + _SINE[k]
    return 1 + square * series


@inlined
def sinc(angle: float, sine: float) -> float:
    """`sine / angle`, and 1 at zero."""
    return sine / angle if abs(angle) > 1e-100 else 1.0
