#!/usr/bin/python3
"""Seconds and memory for one transition, LoRA against Full FT, as the network widens. Run it from the project's top.

The problem is the paper's Example 1 at depth 6, pretrained at one theta and tuned by Adam. The two fine-tuners run at
the same time, each on one thread. A run is prepared, and then lengthened by a second process, whose peak memory is
therefore that of sampling alone. LoRA has the paper's learning rate. Full FT's falls as the width grows past the
paper's, since Adam moves every weight by about that rate, and at width 1024 would not converge.
"""

import argparse
import json
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

sys.dont_write_bytecode = True
from timing import BBILO, rounded, run, timed  # noqa: E402

SETTINGS = ["network.depth=6", "solver.pretrain_steps=600", "solver.tolerance=1e-3", "solver.audit=false",
            "sampler.search=1", "sampler.chains=1", "sampler.warmup=0", "sampler.draws=1"]


def measure(width: int, transitions: int, more: list[str], tuner: str) -> tuple[float, float, float, float]:
    """A transition's seconds and Adam steps, the milliseconds of a step, and the peak megabytes."""
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch) / "run"
        rate = 1e-3 * (min(1, 128 / width) if tuner == "full" else 1)
        settings = [*SETTINGS, f"network.width={width}", f"finetuner.type={tuner}", f"optimizer.learning_rate={rate}",
                    *more]
        before = run(Path("configs/paper/example1_twin.toml"), out, "--threads=1", *(f"--set={s}" for s in settings))
        sampling = timed([str(BBILO), "resume", str(out), "--threads=1", f"--draws={1 + transitions}"])
        after = json.loads((out / "summary.json").read_text())
    seconds = after["seconds"]["sampling"] - before.summary["seconds"]["sampling"]
    steps = after["lower_level"]["iterations"] - before.summary["lower_level"]["iterations"]
    return seconds / transitions, steps / transitions, 1e3 * seconds / steps, sampling.megabytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("widths", nargs="*", type=int, default=[128, 256, 512, 1024])
    parser.add_argument("--transitions", type=int, default=20)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="a further setting for both")
    options = parser.parse_args()
    print("| width | seconds a transition | its Adam steps | ms a step | MB | LoRA's time, times | its memory, times |")
    print("|---|---|---|---|---|---|---|")
    with ThreadPoolExecutor(2) as pool:
        for width in options.widths:
            full, lora = pool.map(partial(measure, width, options.transitions, options.set), ("full", "lora"))
            cells = [f"{rounded(a)}, {rounded(b)} |" for a, b in zip(full, lora)]
            print(f"| {width} |", *cells, f"{lora[0] / full[0]:.2f} | {lora[3] / full[3]:.2f} |", flush=True)


if __name__ == "__main__":
    main()
