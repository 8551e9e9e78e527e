"""IBM hardware, through qiskit-ibm-runtime and the user's saved account."""

from toggleframe.targets.ibm.account import open_backend

__all__ = ["open_backend"]
