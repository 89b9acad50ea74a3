"""Whole runs of bbilo, timed."""

import json
import os
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

BBILO = Path("build/bin/bbilo")


@dataclass
class Timing:
    seconds: float
    cpu: float
    megabytes: float
    ess: float = 0
    summary: Any = None


def rounded(figure: float) -> str:
    """Three significant digits, with no exponent for a figure in the thousands."""
    return f"{float(f'{figure:.3g}'):g}"


def timed(words: list[str], folder: Path | None = None) -> Timing:
    """Runs a command. Exit status 3 is a failed verdict or the time limit, and still counts as a run."""
    start = time.perf_counter()
    with subprocess.Popen(words, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        output = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in (0, 3):
        raise RuntimeError(f"{' '.join(words)} failed:\n{output}")
    return Timing(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def run(spec: Path, out: Path, *flags: str) -> Timing:
    """The effective size is the least of any parameter, bulk or tail, and 0 for a run with no summary."""
    (out / "summary.json").unlink(missing_ok=True)
    timing = timed([str(BBILO), "run", str(spec), "--out", str(out), "--force", *flags])
    if (out / "summary.json").exists():
        timing.summary = json.loads((out / "summary.json").read_text())
        sizes = [entry[key] or 0 for entry in timing.summary["parameters"].values() for key in ("ess_bulk", "ess_tail")]
        timing.ess = min(sizes, default=0)
    return timing
