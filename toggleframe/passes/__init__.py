"""Qiskit transpiler passes that insert dynamical decoupling."""
