"""A problem with a known posterior: the line u = a + b t, with normal priors and noise."""
import numpy as np
import pandas as pd
import pytest


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def frame():
    return pd.DataFrame({"t": [0.0, 1.0, 2.0, 3.0], "y": [1.25, 2.5, 5.25, 7.5]})


@pytest.fixture
def spec(frame):
    return {
        "model": {"domain": {"t": (0, np.float64(4))}, "fields": ["u"], "equations": ["u_t = b"],
                  "conditions": ["u = a at t = 0"]},
        "parameters": {"a": {"prior": "normal(0, 10)"}, "b": {"prior": "normal(0, 10)"}},
        "data": [{"file": frame, "likelihood": "y ~ normal(u, 0.5)"}],
        "solver": {"type": "reference"},
    }


@pytest.fixture
def exact(frame):
    """The mean and covariance of (a, b)."""
    design = np.column_stack([np.ones(len(frame)), frame["t"]])
    covariance = np.linalg.inv(design.T @ design / 0.5**2 + np.eye(2) / 10**2)
    return covariance @ design.T @ frame["y"] / 0.5**2, covariance
