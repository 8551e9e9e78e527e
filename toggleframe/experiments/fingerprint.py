"""A digest of an experiment's inputs that is the same in every process."""

import hashlib
import re
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, Instruction, SwitchCaseOp
from qiskit.circuit.library import get_standard_gate_name_mapping

from toggleframe.compiler.ir import Sequence

# Variables, bits and gates made from circuits get a new identity each time a file is read.
_IDENTITY = re.compile(r"UUID\('[^']*'\)|uid=\d+| at 0x[0-9a-f]+|circuit-[-\d]+")
_DECIDING_ATTRIBUTES = ("name", "params", "unit", "condition", "target", "base_op", "modifiers")
_KNOWN_BY_NAME = {*get_standard_gate_name_mapping(), "unitary"}


def fingerprint(*inputs: object) -> str:
    """Digest circuits, sequences and plain data. QPY would not do: it stores generated names and ids."""
    return hashlib.sha256("\0".join(_words(inputs)).encode()).hexdigest()[:32]


def _words(value: object) -> Iterator[str]:
    if isinstance(value, QuantumCircuit):
        yield from _words([value.num_qubits, value.num_clbits, [(r.name, r.size) for r in value.cregs]])
        for step in value.data:
            yield str([value.find_bit(bit).index for bit in (*step.qubits, *step.clbits)])
            yield from _words(step.operation)
    elif isinstance(value, Instruction | AnnotatedOperation):
        yield from _words([getattr(value, name, None) for name in _DECIDING_ATTRIBUTES])
        if value.name not in _KNOWN_BY_NAME:
            yield from _words(getattr(value, "definition", None))
        if isinstance(value, SwitchCaseOp):
            yield from _words(labels for labels, _ in value.cases_specifier())
    elif isinstance(value, Sequence):
        yield from _words([value.angles, value.axes, value.delays])
    elif isinstance(value, np.ndarray | np.generic):
        yield str(value.tolist())
    elif isinstance(value, Mapping):
        yield from _words(list(value.items()))
    elif isinstance(value, Iterable) and not isinstance(value, str):
        yield "["
        for item in value:
            yield from _words(item)
        yield "]"
    else:
        yield _IDENTITY.sub("", repr(value))
