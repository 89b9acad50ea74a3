#!/usr/bin/python3
"""Effective draws a CPU second of the default, against CmdStan. Run it from the top of the project.

CmdStan runs four chains of 500 warm-up transitions and 1000 draws, with a dense metric, from our posterior's means. Its
compiling is not counted. Our time is the whole command's, with its search, audit and report. The exit status is 1 if
the two posteriors disagree.
"""

import argparse
import csv
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

sys.dont_write_bytecode = True
from timing import Timing, rounded, run, timed  # noqa: E402

# The Stan program and example, the acceptance case with the same model, and each variant's further data.
PROBLEMS: list[tuple[str, str, dict[str, dict[str, int]]]] = [
    ("predator_prey", "lynx_hare", {"": {}}),
    ("stiff_kinetics", "robertson", {"": {}}),
    ("oral_doses", "theophylline", {", as an ODE": {"solve": 1}, ", in closed form": {"solve": 0}}),
]


class Stan:
    def __init__(self, prefix: Path) -> None:
        if not (prefix / "bin/cmdstan").exists():
            subprocess.run(["micromamba", "create", "-qy", "-p", prefix, "-c", "conda-forge", "cmdstan"], check=True,
                           stdout=sys.stderr)
        self.prefix = prefix

    def compile(self, name: str) -> Path:
        source, copy = Path(__file__).parent / f"stan/{name}.stan", self.prefix / f"{name}.stan"
        if not copy.exists() or copy.read_text() != source.read_text():
            shutil.copy(source, copy)
        make = ["make", "-C", self.prefix / "bin/cmdstan", "STAN_NO_RANGE_CHECKS=1", "STANCFLAGS=--O1"]
        subprocess.run(["micromamba", "run", "-p", self.prefix, *make, self.prefix / name], check=True,
                       stdout=subprocess.DEVNULL)
        return self.prefix / name

    def sample(self, program: Path, data: dict[str, Any], start: dict[str, Any], seed: int, folder: Path) -> Timing:
        (folder / "data.json").write_text(json.dumps(data))
        (folder / "init.json").write_text(json.dumps(start))
        timing = timed([str(program), "sample", "num_chains=4", "num_warmup=500", "algorithm=hmc", "metric=dense_e",
                        "data", "file=data.json", "init=init.json", "random", f"seed={seed}", "output",
                        "file=draws.csv", "refresh=0"], folder)
        (folder / "table.csv").unlink(missing_ok=True)
        chains = [f"draws_{chain}.csv" for chain in range(1, 5)]
        timed([str(self.prefix / "bin/cmdstan/bin/stansummary"), "-c", "table.csv", *chains], folder)
        timing.summary = {row["name"]: row for row in rows_of(folder / "table.csv") if not row["name"].endswith("__")}
        timing.ess = min(float(row[key]) for row in timing.summary.values() for key in ("ESS_bulk", "ESS_tail"))
        return timing


def rows_of(table: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(line for line in table.read_text().splitlines() if not line.startswith("#")))


def data_of(spec: Path) -> dict[str, Any]:
    rows = rows_of(spec.parent / tomllib.loads(spec.read_text())["data"][0]["file"])
    return {"N": len(rows)} | {key: [(int if key == "subject" else float)(r[key]) for r in rows] for key in rows[0]}


def means_of(parameters: dict[str, Any]) -> dict[str, Any]:
    means: dict[str, Any] = {}
    for name, entry in parameters.items():
        stem = name.partition("[")[0]
        means[stem] = entry["mean"] if stem == name else [*means.get(stem, []), entry["mean"]]
    return means


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=Path, help="use these acceptance cases' specs and data")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--prefix", type=Path, default=os.environ.get("BBILO_CMDSTAN", "build/cmdstan"),
                        help="the conda environment that has CmdStan, or is to get it")
    options = parser.parse_args()
    stan, agree = Stan(options.prefix.resolve()), True
    print("| problem | our CPU seconds | Stan's | our effective draws a CPU second | Stan's | ratio | apart, in sd |")
    print("|---|---|---|---|---|---|---|")
    for example, case, variants in PROBLEMS:
        spec = options.cases / case / "experiment.toml" if options.cases else Path(f"configs/{example}.toml")
        program = stan.compile(example)
        for variant, more in variants.items():
            rows = []
            for seed in range(1, options.seeds + 1):
                with tempfile.TemporaryDirectory() as scratch:
                    ours = run(spec, Path(scratch) / "run", f"--set=seed={seed}")
                    found = ours.summary["parameters"]
                    theirs = stan.sample(program, data_of(spec) | more, means_of(found), seed, Path(scratch))
                apart = max(abs(float(theirs.summary[name]["Mean"]) - e["mean"]) / e["sd"] for name, e in found.items())
                rates = ours.ess / ours.cpu, theirs.ess / theirs.cpu
                rows.append((ours.cpu, theirs.cpu, *rates, rates[0] / rates[1], apart))
            medians = [statistics.median(column) for column in zip(*rows)]
            agree = agree and medians[-1] < 0.2
            print(f"| {case if options.cases else example}{variant} |", *(f"{rounded(m)} |" for m in medians),
                  flush=True)
    return int(not agree)


if __name__ == "__main__":
    sys.exit(main())
