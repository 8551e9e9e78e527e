"""Oracles for circuits. They use Qiskit's data model and nothing from toggleframe."""

from qiskit.circuit import ClassicalRegister, Clbit, ControlFlowOp, ParameterExpression
from qiskit.circuit.classical import expr


def listing(circuit, qubits=None, clbits=None):
    """The instructions as plain data, with bits as positions in the outermost circuit."""
    qubit_at = dict(zip(circuit.qubits, qubits or range(circuit.num_qubits), strict=True))
    clbit_at = dict(zip(circuit.clbits, clbits or range(circuit.num_clbits), strict=True))

    def plain(value):
        if isinstance(value, Clbit):
            return ("bit", clbit_at[value])
        if isinstance(value, ClassicalRegister | tuple | list | range):
            return [plain(member) for member in value]
        if isinstance(value, ParameterExpression):
            return float(value.bind(dict.fromkeys(value.parameters, 0.37)))
        if isinstance(value, expr.Var | expr.Stretch):
            return value.name or plain(value.var)
        if isinstance(value, expr.Value):
            return str(value.value)
        if isinstance(value, expr.Expr):
            parts = ("op", "left", "right", "operand", "target", "index")
            return [str(value.type), *(plain(getattr(value, p)) for p in parts if hasattr(value, p))]
        return value

    rows = []
    for instruction in circuit.data:
        operation = instruction.operation
        on = tuple(qubit_at[qubit] for qubit in instruction.qubits)
        into = tuple(clbit_at[clbit] for clbit in instruction.clbits)
        if not isinstance(operation, ControlFlowOp):
            unit = operation.unit if operation.name == "delay" else None
            rows.append((operation.name, on, into, plain(operation.params), unit))
            continue
        head = [plain(getattr(operation, field, None)) for field in ("condition", "target", "duration")]
        if operation.name == "for_loop":
            head.append(list(operation.params[0]))
        if operation.name == "switch_case":
            head.append([labels for labels, _ in operation.cases_specifier()])
        blocks = [listing(block, on, into) for block in operation.blocks]
        rows.append((operation.name, tuple(sorted(on)), head, blocks))
    return rows
