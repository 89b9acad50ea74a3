"""Bayesian inference for differential equations. This package drives the `bbilo` program, and reads what it writes.

    fit = bbilo.run("experiment.toml")
    fit.summary()
"""
from .commands import check, compare, new, open, run, simulate, sweep
from .errors import Error, InputError, SolverError, TimeLimit
from .results import Finding, Run, Sweep, Text

__all__ = [
    "Error", "Finding", "InputError", "Run", "SolverError", "Sweep", "Text", "TimeLimit",
    "check", "compare", "new", "open", "run", "simulate", "sweep",
]
