"""Submitting one Sampler job, finding it again, and waiting for its results."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.providers import BackendV2

from toggleframe.errors import ToggleframeError
from toggleframe.progress import Progress
from toggleframe.targets.ibm.account import client, quote, reporting
from toggleframe.targets.ibm.records import JobRecord, records_folder

# Runtime's DD would add to ours, and its twirling would rewrite our pulses.
_UNTOUCHED = {
    "dynamical_decoupling": {"enable": False},
    "twirling": {"enable_gates": False, "enable_measure": False},
}
_FIRST_POLL_SECONDS = 0.25
_LONGEST_POLL_SECONDS = 15.0
_RESUME = "Run the same command again to pick it up without paying twice."


def submit(
    circuits: Sequence[QuantumCircuit], backend: BackendV2, *, shots: int, key: str, context: dict[str, Any]
) -> tuple[Any, JobRecord]:
    """Submit the circuits as one job. Its record is on disk before the job leaves."""
    circuits = [_with_every_bit_in_a_register(circuit) for circuit in circuits]
    record = JobRecord.new(key, [_registers(circuit) for circuit in circuits], context)
    record.save()
    options = {**_UNTOUCHED, "environment": {"job_tags": ["toggleframe", record.tag]}}
    with reporting(
        f"Could not submit the job to {backend.name}",
        "Put that right and run the same command again. It first checks whether this job arrived after all.",
    ):
        job = client().SamplerV2(mode=backend, options=options).run(circuits, shots=shots)
    record.job_id = job.job_id()
    record.save()
    return job, record


def find_unfinished(backend: BackendV2, key: str) -> tuple[Any, JobRecord] | None:
    """A job for this request whose results were never downloaded."""
    for record in JobRecord.all_for(key):
        if record.collected:
            continue
        if not record.job_id:
            with reporting("Could not ask IBM whether an interrupted job arrived", "Try again."):
                arrived = backend.service.jobs(job_tags=[record.tag], limit=1)
            if not arrived:
                record.delete()
                continue
            record.job_id = arrived[0].job_id()
            record.save()
        return _retrieve(backend, record), record
    return None


def find_by_id(backend: BackendV2, key: str, job_id: str) -> tuple[Any, JobRecord]:
    """An earlier job for this request, finished or not."""
    records = JobRecord.all_for(key)
    for record in records:
        if record.job_id == job_id:
            return _retrieve(backend, record), record
    known = ", ".join(record.job_id for record in records if record.job_id)
    raise ToggleframeError(
        f"{records_folder()} has no record of a job {job_id} with these inputs. "
        + (f"They were submitted as: {known}." if known else "Give the inputs and options that submitted it.")
    )


def collect(job: Any, record: JobRecord, progress: Progress) -> list[NDArray[np.bool_]]:
    """Wait for a job. Returns an array of shape (shots, classical bits) for each circuit."""
    with reporting(f"Lost contact with job {record.job_id}, which goes on at IBM", _RESUME):
        status = _wait(job, progress)
        if status != "DONE":
            what = "was cancelled" if status == "CANCELLED" else f"failed: {quote(job.error_message())}"
            record.delete()
            raise ToggleframeError(
                f"Job {record.job_id} {what}. IBM Quantum Platform shows its log and any time charged. "
                "Running the same command again submits a new job."
            )
    with reporting(
        f"Could not read the results of job {record.job_id}",
        f"{_RESUME} To give it up, delete {record.path}.",
    ):
        results = zip(job.result(), record.registers, strict=True)
        bits = [_bits(result.data, registers) for result, registers in results]
    record.collected = True
    record.save()
    return bits


def _retrieve(backend: BackendV2, record: JobRecord) -> Any:
    with reporting(
        f"Could not retrieve job {record.job_id}",
        f"Try again with the account that submitted it. To give it up, delete {record.path}.",
    ):
        return backend.service.job(record.job_id)


def _wait(job: Any, progress: Progress) -> str:
    pause = _FIRST_POLL_SECONDS
    try:
        while (status := job.status()) not in job.JOB_FINAL_STATES:
            progress(f"Job {job.job_id()} is {status.lower()} (safe to interrupt)", 0, 0)
            time.sleep(pause)
            pause = min(1.5 * pause, _LONGEST_POLL_SECONDS)
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(f"Job {job.job_id()} goes on at IBM. {_RESUME}")
        raise
    return status


def _with_every_bit_in_a_register(circuit: QuantumCircuit) -> QuantumCircuit:
    """The Sampler returns registers only, and OpenQASM 3's `bit b;` is in none."""
    loose = [bit for bit in circuit.clbits if not circuit.find_bit(bit).registers]
    if loose:
        circuit = circuit.copy()
        circuit.add_register(ClassicalRegister(bits=loose, name="toggleframe_bits"))
    return circuit


def _registers(circuit: QuantumCircuit) -> dict[str, list[int]]:
    return {register.name: [circuit.find_bit(bit).index for bit in register] for register in circuit.cregs}


def _bits(data: Any, registers: dict[str, list[int]]) -> NDArray[np.bool_]:
    columns = {
        index: column
        for name, indices in registers.items()
        if indices
        for index, column in zip(indices, data[name].to_bool_array(order="little").T, strict=True)
    }
    return np.column_stack([columns[index] for index in range(len(columns))])
