#!/usr/bin/python3
"""Effective draws a second of the default, `bilo` and `reference`, each as a whole command with NUTS.

Run it from the top of the project. The three take turns on each seed, and the table has the medians. A solver that
takes over `--patience` times the default's time is stopped, and is credited with the default's effective size.
"""

import argparse
import statistics
import sys
import tempfile
from pathlib import Path

sys.dont_write_bytecode = True
from timing import run  # noqa: E402

EXAMPLES = ("epidemic predator_prey stiff_kinetics oral_doses doses nonlinear_poisson cooling_slab wound_healing "
            "burgers layered_wall ice_sheet aquifer spreading_spill stirred_box buried_source cooling_fin/fin")


def compare(name: str, spec: Path, seeds: int, patience: float, out: Path) -> str:
    rates: dict[str, list[float]] = {"auto": [], "bilo": [], "reference": []}
    seconds: list[float] = []
    chosen, stopped = set(), set()
    for seed in range(1, seeds + 1):
        default = run(spec, out, f"--set=seed={seed}")
        seconds.append(default.seconds)
        rates["auto"].append(default.ess / default.seconds)
        chosen.add(default.summary["solver"])
        for solver in ("bilo", "reference"):
            limit = f"--max-seconds={patience * default.seconds + 2:.0f}"
            own = run(spec, out, f"--set=seed={seed}", f"--set=solver.type={solver}", limit)
            rates[solver].append((own.ess or default.ess) / own.seconds)
            stopped |= set() if own.ess else {solver}
        if sum(seconds) > 3:
            break
    auto, bilo, reference = (statistics.median(own) for own in rates.values())
    bound = "under " if "bilo" in stopped else "over " if stopped else ""
    return (f"| {name} | {', '.join(sorted(chosen))} | {statistics.median(seconds):.2g} | {auto:.0f} | "
            f"{bound}{bilo / reference:.2g} | {auto / max(bilo, reference):.2f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="examples under configs/, or cases; by default a set of examples")
    parser.add_argument("--cases", type=Path, help="a folder of further cases, each a folder with experiment.toml")
    parser.add_argument("--seeds", type=int, default=3, help="fewer once the default has had three seconds")
    parser.add_argument("--patience", type=float, default=10)
    options = parser.parse_args()
    specs = {name: Path(f"configs/{name}.toml") for name in EXAMPLES.split()}
    if options.cases:
        specs |= {spec.parent.name: spec for spec in sorted(options.cases.glob("*/experiment.toml"))}
    print("| problem | the default chose | its seconds | its effective draws a second | `bilo` against `reference` | "
          "the default against the faster |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.names or specs:
            spec = specs.get(name, Path(f"configs/{name}.toml"))
            print(compare(name, spec, options.seeds, options.patience, Path(scratch) / "run"), flush=True)


if __name__ == "__main__":
    main()
