import subprocess
import sys

from toggleframe import analysis


def test_every_public_name_loads_and_is_documented():
    assert all(getattr(analysis, name).__doc__ for name in analysis.__all__)


def test_metrics_without_a_kernel_or_a_plot_load_neither():
    code = (
        "import sys; from toggleframe import analysis; "
        "analysis.duration('XY4'), analysis.centroid('XY4'), analysis.error_terms('XY4', 'length'); "
        "print(*{'numba', 'matplotlib', 'qiskit'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
