"""One function for each of the program's commands.

A spec is the path of a TOML file, or a dict of the same shape. In a dict, any `file` may be a DataFrame, and paths
start from the working directory. `set` overrides settings by their dotted paths: `{"sampler.draws": 500}`.
"""
import contextlib
import itertools
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .errors import InputError
from .program import PathLike, call, flags, path_word
from .results import Run, Sweep, Text
from .staging import Settings, Spec, staged
from .tables import read_table


@contextlib.contextmanager
def _folder_for(spec: Spec, out: PathLike | None) -> Iterator[str]:
    """`out`, or else a new folder under runs/. It is made here so that it is known even if the run is cut short."""
    if out is not None:
        yield path_word(out)
        return
    file = Path("run" if isinstance(spec, Mapping) else spec).absolute()
    stem = f"runs/{file.parent.name if file.name == 'experiment.toml' else file.stem}-{time.strftime('%Y%m%d-%H%M%S')}"
    for copy in itertools.count(1):
        folder = Path(stem if copy == 1 else f"{stem}-{copy}")
        with contextlib.suppress(FileExistsError):
            folder.mkdir(parents=True)
            break
    try:
        yield str(folder)
    finally:
        with contextlib.suppress(OSError):
            folder.rmdir()  # Only if nothing was written


def run(spec: Spec, out: PathLike | None = None, set: Settings | None = None, *, force: bool = False,
        threads: int | None = None, max_seconds: float | None = None, progress: bool = True) -> Run:
    """Infers the unknowns, and writes the run folder `out`: by default a new one under runs/.

    A run whose verdict is "failed" is returned like any other. After an interrupt, `open(out).resume()` continues.
    """
    with staged() as stage, _folder_for(spec, out) as folder:
        result = Run(folder)
        options = flags(out=folder, force=force, threads=threads, max_seconds=max_seconds)
        with result._naming_folder():
            stage.call(["run", *stage.experiment(spec, set), *options], shown=progress)
        return result


def open(folder: PathLike) -> Run:
    """The run in a folder, finished or not."""
    result = Run(folder)
    if not result.finished and not (result.folder / "state.h5").is_file():
        cause = "this is not a run folder" if result.folder.exists() else "there is no such folder"
        raise InputError(f"{folder}: {cause}; name a folder that a run wrote")
    return result


def check(spec: Spec, set: Settings | None = None) -> Text:
    """Reads a spec and its data, and returns what was understood, after any notes."""
    with staged() as stage:
        reply = stage.call(["check", *stage.experiment(spec, set)], shown=False)
        return Text("\n".join([*reply.messages, reply.out]))


def simulate(spec: Spec, at: Mapping[str, Any] | None = None, set: Settings | None = None, *, data: int | None = None,
             out: PathLike | None = None, progress: bool = True) -> pd.DataFrame:
    """The spec's table number `data`, with its observations drawn from the model at the true values `at`.

    It is also written to `out`, if that is given. A run on the result marks the true values in its report.
    """
    truth = [f"--at={name}={np.asarray(value).tolist()}" for name, value in (at or {}).items()]
    with staged() as stage:
        file = stage.folder / "simulated.csv" if out is None else Path(out).expanduser().absolute()
        stage.call(["simulate", *stage.experiment(spec, set), *truth, *flags(data=data, out=file)], shown=progress)
        return read_table(file)


def sweep(plan: Spec, out: PathLike | None = None, *, jobs: int | None = None, engine: str | None = None,
          progress: bool = True) -> Sweep:
    """Runs a grid of experiments, or what is missing of it in `out`. In a dict, `base` may be a dict too."""
    with staged() as stage, _folder_for(plan, out) as folder:
        options = flags(out=folder, jobs=jobs, engine=engine)
        stage.call(["sweep", stage.spec(plan, "sweep.toml"), *options], shown=progress)
        return Sweep(folder)


def compare(*runs: Run | PathLike, out: PathLike | None = None) -> Text:
    """Sets runs side by side, with the first as the baseline. `out` names a page to write as well."""
    folders = [path_word(each.folder if isinstance(each, Run) else each) for each in runs]
    return Text(call(["compare", *folders, *flags(out=out and path_word(out))], shown=False).out)


def new(folder: PathLike) -> Path:
    """Starts a folder with a spec and data that run, and returns the path of the spec."""
    call(["new", "experiment", path_word(folder)], shown=False)
    return Path(path_word(folder), "experiment.toml")
