"""The derived axis-cycling gates, and virtual MAS on them, confirmed by qiskit-dynamics."""

import pytest

from toggleframe import lower, validate
from toggleframe.compiler.catalogue.derived import ENTRIES


@pytest.mark.parametrize("form", ["{}", "MAS({})"])
@pytest.mark.parametrize("name", [entry.name for entry in ENTRIES])
def test_the_schedule_has_the_predicted_metrics(name, form):
    result = validate(lower(form.format(name)))
    assert result.passed, result
    assert result.process_infidelity < 1e-10
