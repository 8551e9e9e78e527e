"""The experiments on the hardware path, with a stand-in for IBM's service."""

import json

import pytest
from qiskit import QuantumCircuit

import toggleframe as tf
from tests.support.ibm import offline, service  # noqa: F401
from toggleframe.experiments import NotSubmitted, measure_flip_errors, measure_survival
from toggleframe.targets.ibm.records import records_folder

# ruff: noqa: F811


def circuit():
    built = QuantumCircuit(2, 2)
    built.x(0)
    built.h(1)
    built.barrier()
    built.measure(0, 0)
    with built.if_test((0, 1)):
        built.z(1)
    built.h(1)
    built.measure(1, 1)
    return built


def compare(**options):
    return tf.compare(circuit(), "ibm_manila", "none,XY4", **{"shots": 64, "expect": "11", **options})


def test_all_strategies_go_in_one_job_after_the_estimate_is_accepted(service):
    seen = []
    result = compare(
        confirm=lambda estimate: seen.append((estimate.circuits, len(service.submitted))) or True
    )
    assert seen == [(2, 0)]
    assert [len(job.program.items) for job in service.submitted.values()] == [2]
    assert (result.simulated, result.job_id) == (False, "job1")
    assert [score.counts for score in result.scores] == [{"11": 64}] * 2
    assert result["XY4"].pulses_added >= 4
    assert "imulated" not in str(result)


@pytest.mark.parametrize("confirm", [None, False, lambda estimate: False])
def test_nothing_is_submitted_without_consent(service, confirm):
    with pytest.raises(NotSubmitted, match=r"s of QPU time\. Nothing was submitted"):
        compare(confirm=confirm)
    assert not service.submitted


def test_a_job_over_the_limits_is_refused_before_the_question(service):
    with pytest.raises(tf.ToggleframeError, match="12,000,000 executions"):
        compare(shots=6_000_000, confirm=lambda estimate: pytest.fail("asked"))


def test_a_job_whose_score_could_mean_nothing_is_not_paid_for(service):
    spread = QuantumCircuit(5)
    spread.h(range(5))
    spread.measure_all()
    with pytest.raises(tf.ToggleframeError, match=r"perfect device would score only 0\.06"):
        tf.compare(spread, "ibm_manila", shots=2, confirm=True)
    assert not service.submitted


def test_an_interrupted_job_resumes_as_submitted_even_after_a_recalibration(service):
    service.states = [KeyboardInterrupt()]
    with pytest.raises(KeyboardInterrupt):
        compare(confirm=True)
    used = {
        program.find_bit(step.qubits[0]).index
        for program in [service.submitted["job1"].program.items[0].circuit]
        for step in program.data
        if step.name == "measure"
    }
    service.spoil_readout(used)
    resumed = compare(confirm=lambda estimate: pytest.fail("asked again"))
    assert (resumed.job_id, set(resumed.qubits), list(service.submitted)) == ("job1", used, ["job1"])
    assert compare(job="job1") == resumed
    fresh = compare(confirm=True)
    assert fresh.job_id == "job2"
    assert set(fresh.qubits) != used


def test_a_profile_read_from_the_backend_is_the_same_request_after_a_recalibration(service):
    def with_todays_profile(**options):
        return compare(noise=tf.NoiseProfile.from_backend(tf.load_backend("ibm_manila")), **options)

    service.states = [KeyboardInterrupt()]
    with pytest.raises(KeyboardInterrupt):
        with_todays_profile(confirm=True)
    service.spoil_readout([0])
    assert with_todays_profile().job_id == "job1"


@pytest.mark.parametrize("change", [{"shots": 65}, {"cycles": 2}, {"seed": 1}, {"noise": "drifted"}])
def test_another_request_does_not_take_the_waiting_job(service, change):
    service.states = [KeyboardInterrupt()]
    with pytest.raises(KeyboardInterrupt):
        compare(confirm=True)
    with pytest.raises(NotSubmitted):
        compare(**change)


def test_an_edited_record_is_refused_until_it_is_restored(service):
    service.states = [KeyboardInterrupt()]
    with pytest.raises(KeyboardInterrupt):
        compare(confirm=True)
    (path,) = records_folder().iterdir()
    record = json.loads(path.read_text())
    for edit in ({"context": {}}, {"registers": [{"c": [1, 0]}] * 2}, {"tag": "a/b"}, {"job_id": "job2"}):
        path.write_text(json.dumps(record | edit))
        with pytest.raises(tf.ToggleframeError, match=f"{path.name} was changed after it was written"):
            compare(confirm=True)
    path.write_text(json.dumps(record, sort_keys=True))
    assert (compare().job_id, list(service.submitted)) == ("job1", ["job1"])


def test_survival_and_calibration_take_the_same_path(service):
    survival = measure_survival("ibm_manila", "XY4", qubits=[3, 1], times=10e-6, shots=4, confirm=True)
    assert [(curve.qubit, curve.mean) for curve in survival.curves] == [(q, pytest.approx(1)) for q in (3, 1)]
    calibration = measure_flip_errors("ibm_manila", qubits=[2], shots=256, confirm=True)
    assert calibration[2].value == pytest.approx(0, abs=1e-4)
    assert (survival.job_id, calibration.job_id) == ("job1", "job2")
