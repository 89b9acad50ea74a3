"""Opens a run's chains.h5 as users do, and recomputes from it what summary.json says."""
import json
import sys
from pathlib import Path

import numpy as np
import xarray
from scipy import stats

GROUPS = ["posterior", "sample_stats", "observed_data", "constant_data", "log_likelihood", "posterior_predictive",
          "warmup_posterior", "warmup_sample_stats"]


def split(draws):
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, draws.shape[1] - half:]])


def gaussianise(draws):
    ranks = stats.rankdata(draws, axis=None).reshape(draws.shape)
    return stats.norm.ppf((ranks - 3 / 8) / (draws.size + 1 / 4))


def within_and_total(chains):
    within = np.mean([np.var(chain, ddof=1) for chain in chains])
    return within, np.mean([np.var(chain) for chain in chains]) + np.var(chains.mean(axis=1), ddof=1)


def rhat(chains):
    within, total = within_and_total(chains)
    return (total / within) ** 0.5


def effective_size(chains):
    """By direct sums over each lag."""
    length = chains.shape[1]
    within, total = within_and_total(chains)
    centred = chains - chains.mean(axis=1, keepdims=True)
    correlations = [1] + [1 - (within - np.sum(centred[:, lag:] * centred[:, :-lag]) / chains.size) / total
                          for lag in range(1, length)]
    kept = []
    for even, odd in zip(correlations[::2], correlations[1::2]):
        if even + odd < 0:
            break
        kept.append(min([even + odd] + kept))
    return chains.size / (2 * sum(kept) - 1)


def figures(draws):
    low, median, high = np.quantile(draws, [0.05, 0.5, 0.95])
    chains = split(draws)
    return {
        "mean": draws.mean(), "sd": draws.std(ddof=1), "q5": low, "q50": median, "q95": high,
        "mcse": draws.std(ddof=1) / effective_size(chains) ** 0.5,
        "ess_bulk": effective_size(gaussianise(chains)),
        "ess_tail": min(effective_size(1.0 * (chains <= bound)) for bound in (low, high)),
        "rhat": max(rhat(gaussianise(chains)), rhat(gaussianise(np.abs(chains - median)))),
    }


def check(folder, engine):
    file = folder / "chains.h5"
    assert xarray.load_dataset(file, engine=engine).attrs["format_version"] == 1
    data = {group: xarray.load_dataset(file, group=group, engine=engine) for group in GROUPS}
    posterior = data["posterior"]
    assert posterior["ρ"].dims == ("chain", "draw", "ρ_dim_0") and posterior["ρ"].shape == (4, 501, 3)
    assert data["sample_stats"]["diverging"].dtype == bool
    assert list(data["observed_data"]) == ["y", "y_2", "_=a_b", "t"]
    assert list(data["observed_data"]["y"]) == [7.5, 1.25, 2.5, 8.75, 5]

    line = posterior["a"] + posterior["b"] * data["constant_data"]["y_t"]
    np.testing.assert_allclose(data["log_likelihood"]["y"], stats.norm.logpdf(data["observed_data"]["y"], line, 0.5))
    assert stats.kstest((data["posterior_predictive"]["y"] - line).values.ravel() / 0.5, "norm").pvalue > 1e-4
    assert data["log_likelihood"]["t"].dims == ("chain", "draw")

    reported = json.loads((folder / "summary.json").read_text(encoding="utf-8"))["parameters"]
    for name, draws in [("a", posterior["a"]), ("b", posterior["b"]), ("ρ[2]", posterior["ρ"][:, :, 2])]:
        for figure, value in figures(draws.values).items():
            np.testing.assert_allclose(reported[name][figure], value, rtol=1e-6, err_msg=f"{figure} of {name}")


for each in ("netcdf4", "h5netcdf"):
    check(Path(sys.argv[1]), each)
