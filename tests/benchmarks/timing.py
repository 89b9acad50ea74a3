"""Whole runs of bbilo, timed."""

import json
import resource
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
    ess: float = 0
    summary: Any = None


def timed(words: list[str], folder: Path | None = None) -> Timing:
    """Runs a command. Exit status 3 is a failed verdict or the time limit, and still counts as a run."""
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True)
    seconds, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode not in (0, 3):
        raise RuntimeError(f"{' '.join(words)} failed:\n{done.stdout}{done.stderr}")
    return Timing(seconds, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)


def run(spec: Path, out: Path, *flags: str) -> Timing:
    """The effective size is the least of any parameter, bulk or tail, and 0 for a run with no summary."""
    (out / "summary.json").unlink(missing_ok=True)
    timing = timed([str(BBILO), "run", str(spec), "--out", str(out), "--force", *flags])
    if (out / "summary.json").exists():
        timing.summary = json.loads((out / "summary.json").read_text())
        sizes = [entry[key] or 0 for entry in timing.summary["parameters"].values() for key in ("ess_bulk", "ess_tail")]
        timing.ess = min(sizes, default=0)
    return timing
