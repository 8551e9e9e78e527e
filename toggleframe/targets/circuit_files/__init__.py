"""Read and write circuits as OpenQASM and QPY."""

import io
import re
from pathlib import Path

from qiskit import QuantumCircuit, qasm2, qasm3, qpy

from toggleframe import files
from toggleframe.errors import ToggleframeError

__all__ = ["check_circuit_path", "load_circuit", "save_circuit"]


def load_circuit(source: files.PathLike) -> QuantumCircuit:
    """Read OpenQASM 2, OpenQASM 3 or QPY from a file, or from standard input for `-`."""
    name = files.source_name(source)
    data = files.read_bytes(source, max_bytes=256 * files.MEBIBYTE)
    try:
        if data.startswith(b"QISKIT"):
            return qpy.load(io.BytesIO(data))[0]
        text = files.decode(data, name)
        if re.search(r"^\s*OPENQASM\s+2", text, re.MULTILINE):
            return qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
        return qasm3.loads(text)
    except Exception as error:
        raise ToggleframeError(f"{name}: {error}") from error


def check_circuit_path(path: files.PathLike) -> None:
    """Refuse a path that `save_circuit` could not write, so that long work is not done in vain."""
    files.check_writable(path)
    if Path(path).suffix.lower() not in (".qasm", ".qasm3", ".qpy"):
        raise ToggleframeError(f"Cannot tell which format {path} should have. End it in .qasm or .qpy.")


def save_circuit(circuit: QuantumCircuit, path: files.PathLike) -> None:
    """Write OpenQASM 3 or QPY, by the suffix of `path`."""
    check_circuit_path(path)
    if Path(path).suffix.lower() == ".qpy":
        buffer = io.BytesIO()
        qpy.dump(circuit, buffer)
        files.write_file(path, buffer.getvalue())
    else:
        files.write_file(path, qasm3.dumps(circuit, disable_constants=True))
