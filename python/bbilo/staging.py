"""Turns dicts and DataFrames into the files and flags that the program reads."""
import contextlib
import datetime
import json
import numbers
import os
import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from .errors import InputError
from .program import PathLike, Reply, call, path_word
from .tables import write_table

Spec = PathLike | Mapping[str, Any]
Settings = Mapping[str, Any] | Sequence[str]


def _string(text: str) -> str:
    """JSON's escapes are TOML's too, and TOML has one more."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


class Stage:
    """A scratch folder for one command. The program copies what it needs into the run's folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def call(self, words: Sequence[str], shown: bool) -> Reply:
        """Messages leave out the folder, which is gone by the time that anybody reads them."""
        return call(words, shown=shown, hidden=f"{self.folder}{os.sep}")

    def experiment(self, spec: Spec, settings: Settings | None) -> list[str]:
        overrides = self._settings(settings)  # First, so that a table which replaces another gets the plain name
        return [self.spec(spec), *overrides]

    def spec(self, spec: Spec, name: str = "experiment.toml") -> str:
        if not isinstance(spec, Mapping):
            return path_word(spec)
        lines = [f"{entry}\n" for entry in self._entries(spec, "", inside=True)]
        file = self._fresh(name)
        file.write_text("".join(lines), encoding="utf-8")
        return str(file)

    def _settings(self, settings: Settings | None) -> list[str]:
        if isinstance(settings, Mapping):
            return [f"--set={key}={self._toml(value, key, inside=False)}" for key, value in settings.items()]
        return [f"--set={text}" for text in ([settings] if isinstance(settings, str) else settings or [])]

    def table(self, frame: pd.DataFrame, name: str) -> Path:
        file = self._fresh(name + ".csv")
        write_table(frame, file)
        return file

    def _fresh(self, name: str) -> Path:
        """Named after its place in the spec, so that messages say which it is, and a sweep finds its runs again."""
        name = re.sub(r"[^\w.-]", "_", name)[-100:]
        while (self.folder / name).exists():
            name = "_" + name
        return self.folder / name

    def _entries(self, table: Mapping[str, Any], path: str, inside: bool) -> list[str]:
        return [
            f"{_string(str(key))} = {self._toml(value, f'{path}.{key}' if path else str(key), inside)}"
            for key, value in table.items()
            if value is not None
        ]

    def _toml(self, value: Any, path: str, inside: bool) -> str:
        """A value on one line, as --set needs it. `inside` is true for one that goes into a file of the stage."""
        key = re.sub(r"(\.\d+)+$", "", path).rpartition(".")[2]
        if isinstance(value, pd.DataFrame):
            file = self.table(value, path.removesuffix(".file"))
            return _string(file.name if inside else str(file))
        if isinstance(value, Mapping) and key == "base":  # A sweep's experiment
            return _string(Path(self.spec(value, f"{path}.toml")).name)
        if isinstance(value, Mapping):
            return "{ " + ", ".join(self._entries(value, path, inside)) + " }"
        if isinstance(value, (str, os.PathLike)):
            # A path in a dict starts from the working directory. A plugin's is known as a sweep knows it.
            text = os.fspath(value)
            is_path = key in ("file", "base") or not isinstance(value, str) or ("." in text and os.path.isfile(text))
            return _string(os.path.abspath(os.path.expanduser(text)) if is_path else text)
        if isinstance(value, (datetime.date, datetime.time)):
            return _string(value.isoformat())
        if hasattr(value, "tolist"):  # NumPy's numbers and arrays, and a Series
            return self._toml(value.tolist(), path, inside)
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, numbers.Real):
            return repr(int(value) if isinstance(value, numbers.Integral) else float(value))
        if isinstance(value, Sequence):
            return "[" + ", ".join(self._toml(item, f"{path}.{i}", inside) for i, item in enumerate(value)) + "]"
        raise InputError(f"{path}: a spec cannot hold a {type(value).__name__}; give a number, text, a list, a dict, "
                         "or for a file a DataFrame")


@contextlib.contextmanager
def staged() -> Iterator[Stage]:
    with tempfile.TemporaryDirectory(prefix="bbilo-") as folder:
        yield Stage(Path(folder))
