import pytest

import toggleframe as tf


@pytest.fixture
def load(tmp_path):
    """Load a program from text or bytes."""

    def load(content, name="in.qasm"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return tf.load_circuit(path)

    return load


@pytest.fixture
def saved(tmp_path):
    """The OpenQASM 3 text that a circuit is saved as."""

    def saved(circuit):
        tf.save_circuit(circuit, tmp_path / "out.qasm")
        return (tmp_path / "out.qasm").read_text(encoding="utf-8")

    return saved
