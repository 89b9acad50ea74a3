#!/usr/bin/python3
"""Seconds a draw and peak memory of the specs at the paper's sizes. Run it from the top of the project.

Each makes a few draws of one chain on one thread, two specs at a time. Pretraining Examples 2 and 4 would take days, so
theirs is cut short and their tolerance is lifted. Their draws then tune nothing, and their time is the least possible.
"""

import argparse
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py

sys.dont_write_bytecode = True
from timing import rounded, run  # noqa: E402

COMMON = ["sampler.chains=1", "sampler.warmup=0", "sampler.search=1"]
UNTRAINED = ["sampler.draws=2", "solver.pretrain_steps=2", "optimizer.max_iterations=2", "solver.tolerance=1e9"]
SPECS = {
    "example4": UNTRAINED,
    "example2": UNTRAINED,
    "example3": ["sampler.draws=10", "solver.audit=false"],
    "example1": ["sampler.draws=200"],
    "example1_bpinn": ["sampler.draws=200", "sampler.warmup=200"],
}


def row(name: str) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch) / "run"
        flags = [f"--set={setting}" for setting in COMMON + SPECS[name]]
        timing = run(Path(f"configs/paper/{name}.toml"), out, "--threads=1", *flags)
        with h5py.File(out / "chains.h5") as chains:
            steps, tuned = (chains["sample_stats"][key][...].mean() for key in ("n_steps", "lower_iterations"))
    seconds, draws = timing.summary["seconds"], timing.summary["draws"]
    figures = draws, seconds["pretrain"], seconds["sampling"] / draws, steps, tuned, timing.megabytes
    return " ".join([f"| {name} |", *(f"{rounded(figure)} |" for figure in figures)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(SPECS), help=f"among {', '.join(SPECS)}")
    options = parser.parse_args()
    print("| spec | draws | seconds to prepare | seconds a draw | its leapfrog steps | its Adam steps | MB |")
    print("|---|---|---|---|---|---|---|")
    with ThreadPoolExecutor(2) as pool:
        for line in pool.map(row, options.names):
            print(line, flush=True)


if __name__ == "__main__":
    main()
