"""What the program has written: a run's folder, a sweep's, or some text."""
import contextlib
import html
import importlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import netCDF4
import pandas as pd
import xarray as xr

from .errors import Error, InputError, TimeLimit
from .program import PathLike, call, flags, path_word
from .staging import staged
from .tables import read_table

_FORMAT_VERSION = 1
_COLUMNS = ["mean", "sd", "q5", "q50", "q95", "mcse", "ess_bulk", "ess_tail", "rhat"]


def _framed(page: Path) -> str | None:
    """A page for a notebook. The sandbox lets it draw and save its figures, and keeps it away from the notebook."""
    if not page.is_file():
        return None
    return (f'<iframe sandbox="allow-scripts allow-downloads" title="bbilo report" '
            f'style="width: 100%; height: 800px; border: 0; background: white" '
            f'srcdoc="{html.escape(page.read_text(encoding="utf-8"))}"></iframe>')


class Text(str):
    """What a command printed. A notebook shows it as lines, not as a quoted string."""

    def __repr__(self) -> str:
        return str(self)


@dataclass(frozen=True)
class Finding:
    severity: str  #: "note", "warning" or "failure"
    code: str
    message: str


class Run:
    """A run folder. Everything is read from it when asked for, so it is never out of date."""

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder).expanduser().absolute()

    @property
    def finished(self) -> bool:
        return (self.folder / "summary.json").is_file()

    @property
    def details(self) -> dict[str, Any]:
        """All of summary.json."""
        try:
            details: dict[str, Any] = json.loads(self._result("summary.json").read_text(encoding="utf-8"))
            if details["format_version"] == _FORMAT_VERSION:
                return details
        except (ValueError, KeyError, TypeError):
            pass
        # The program says what is wrong with it, or else is newer than this package.
        call(["summary", str(self.folder)], shown=False)
        raise Error(f"{self.folder} has a newer format than this package reads; install the package of that bbilo")

    @property
    def verdict(self) -> str:
        """One of "ok", "warning" and "failed"; or "unfinished"."""
        return str(self.details["verdict"]) if self.finished else "unfinished"

    @property
    def findings(self) -> list[Finding]:
        return [Finding(each["severity"], each["code"], each["message"]) for each in self.details["findings"]]

    @property
    def notes(self) -> list[str]:
        """What was assumed or skipped in reading the spec and its files."""
        return list(self.details.get("notes", []))

    def summary(self) -> pd.DataFrame:
        """A row for each parameter and derived number."""
        rows = self.details["parameters"]
        return pd.DataFrame(list(rows.values()), index=list(rows), columns=_COLUMNS, dtype=float)

    @property
    def posterior(self) -> xr.Dataset:
        return self.group("posterior")

    def group(self, name: str) -> xr.Dataset:
        """A group of chains.h5, such as "sample_stats" or "posterior_predictive", in memory."""
        groups = self._groups(name)
        if not groups:
            raise KeyError(f"chains.h5 of {self.folder} has no group {name!r}")
        return groups[name]

    def _groups(self, only: str | None = None) -> dict[str, xr.Dataset]:
        # Given a path, HDF5 would lock the file, which some clusters' file systems cannot.
        with netCDF4.Dataset("memory", memory=self._result("chains.h5").read_bytes()) as file:
            groups = {name: xr.open_dataset(xr.backends.NetCDF4DataStore(group)).load()
                      for name, group in file.groups.items() if only in (None, name)}
        for group in groups.values():
            group.set_close(None)
        return groups

    def to_arviz(self) -> Any:
        """Every group: an InferenceData, or from ArviZ 1.0 on a DataTree."""
        try:
            arviz = importlib.import_module("arviz")
        except ModuleNotFoundError as error:
            raise ImportError("to_arviz needs ArviZ; install it with pip or conda, or use `posterior`") from error
        groups = self._groups()
        if arviz.__version__.startswith("0."):
            return arviz.InferenceData(**groups)
        return getattr(xr, "DataTree").from_dict(groups)  # An xarray of ArviZ 0's time has none

    def predict(self, of: str, points: pd.DataFrame | Mapping[str, Any] | PathLike | None = None, *,
                draws: int | None = None, threads: int | None = None, progress: bool = True) -> pd.DataFrame:
        """The posterior of an expression: the coordinates, then mean, sd, q5, q50 and q95.

        `points` has a column for each coordinate, as in `{"x": [0.1, 0.2], "t": 1}`. By default they are a grid.
        """
        if isinstance(points, Mapping):
            single = all(pd.api.types.is_scalar(value) for value in points.values())
            points = pd.DataFrame([points] if single else points)
        with staged() as stage:
            file = stage.table(points, "points") if isinstance(points, pd.DataFrame) else points
            out = stage.folder / "prediction.csv"
            options = flags(of=of, points=file and path_word(file), draws=draws, threads=threads, out=out)
            stage.call(["predict", str(self.folder), *options], shown=progress)
            return read_table(out)

    def resume(self, draws: int | None = None, *, threads: int | None = None, max_seconds: float | None = None,
               progress: bool = True) -> "Run":
        """Finishes an interrupted run, or lengthens a finished one to `draws` a chain."""
        with self._naming_folder():
            call(["resume", str(self.folder), *flags(draws=draws, threads=threads, max_seconds=max_seconds)],
                 shown=progress)
        return self

    @contextlib.contextmanager
    def _naming_folder(self) -> Iterator[None]:
        try:
            yield
        except TimeLimit as error:
            error.folder = self.folder
            raise

    def _result(self, name: str) -> Path:
        if not (self.folder / name).is_file():
            raise Error(f"{self.folder} has no {name}, because the run has not finished; continue it with resume()")
        return self.folder / name

    def __repr__(self) -> str:
        lines = [f"bbilo.Run({str(self.folder)!r}), verdict: {self.verdict}"]
        if self.finished:
            lines += [self.summary().to_string(max_rows=40, float_format="{:.4g}".format),
                      *(f"{each.severity}: {each.message}" for each in self.findings)]
        return "\n".join(lines)

    def _repr_html_(self) -> str | None:
        return _framed(self.folder / "report.html")


class Sweep:
    """A sweep's folder."""

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder).expanduser().absolute()

    @property
    def results(self) -> pd.DataFrame:
        """A row for each point."""
        if not (self.folder / "results.csv").is_file():
            raise InputError(f"{self.folder} has no results.csv; run the sweep again to finish it")
        return read_table(self.folder / "results.csv")

    @property
    def runs(self) -> list[Run]:
        """In the order of `results`."""
        return [Run(self.folder / name) for name in self.results["run"]]

    def __repr__(self) -> str:
        return f"bbilo.Sweep({str(self.folder)!r})"

    def _repr_html_(self) -> str | None:
        return _framed(self.folder / "report.html")
