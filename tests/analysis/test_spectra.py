import numpy as np
import pytest
from scipy.integrate import simpson

from toggleframe import ToggleframeError
from toggleframe.analysis import LorentzianSpectrum, PowerLawSpectrum, TabulatedSpectrum, WhiteSpectrum


@pytest.mark.parametrize(
    "spectrum",
    [
        *(PowerLawSpectrum(3, 1e-9, 1e9, exponent=exponent) for exponent in (0, 1, 1 + 1e-12, 2)),
        LorentzianSpectrum(3, 2),
        LorentzianSpectrum(3, 2, centre=5),
    ],
)
def test_rms_is_the_standard_deviation(spectrum):
    w = np.geomspace(1e-9, 1e9, 20001)
    assert simpson(w * spectrum(-w), x=np.log(w)) / np.pi == pytest.approx(9, rel=1e-7)


def test_a_table_follows_power_laws_between_points_and_is_zero_outside():
    table = TabulatedSpectrum([0, 1, 100, 200], [3, 1, 1e-4, 0])
    np.testing.assert_allclose(table([0, 0.5, 1, 10, 150, 201]), [3, 2, 1, 0.01, 5e-5, 0], rtol=1e-12)
    assert TabulatedSpectrum([1, 2], [1, 1])([0, 0.9, 2.1]).tolist() == [0, 0, 0]


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        (WhiteSpectrum, (-1,), "level must be at least 0"),
        (PowerLawSpectrum, (1, 0, 1), "low must be above 0"),
        (PowerLawSpectrum, (1, 2, 1), "high must be above 2"),
        (LorentzianSpectrum, (np.nan, 1), "rms must be a finite number"),
        (TabulatedSpectrum, ([1, 2], [1]), "has 1 for 2"),
        (TabulatedSpectrum, ([1, 3, 2], [1, 1, 1]), "2 follows 3"),
        (TabulatedSpectrum, ([1, 2], [1, -1]), "density cannot be negative"),
    ],
)
def test_bad_spectra_name_their_cause(kind, arguments, message):
    with pytest.raises(ToggleframeError, match=message):
        kind(*arguments)
