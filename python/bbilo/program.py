"""Finds the program, and runs one command of it."""
import contextlib
import errno
import fcntl
import os
import shutil
import struct
import subprocess
import tempfile
import termios
import tty
from collections.abc import Sequence
from dataclasses import dataclass

from .errors import Error, InputError, SolverError, TimeLimit
from .progress import Progress

PathLike = str | os.PathLike[str]

_BAD_INPUT = 2
_FAILED = 3


def find_program() -> str:
    named = os.environ.get("BBILO")
    if found := shutil.which(os.path.expanduser(named) if named else "bbilo"):
        return found
    if named:
        raise Error(f"BBILO is {named!r}, which is not a program; set it to the path of bin/bbilo, or unset it")
    raise Error("there is no bbilo program on the PATH; install it, or set BBILO to the path of bin/bbilo")


def path_word(path: PathLike) -> str:
    """A path that cannot be taken for a flag."""
    word = os.path.expanduser(path)
    return os.path.join(".", word) if word.startswith("-") else word


def flags(**options: object) -> list[str]:
    """`max_seconds=5, force=True, out=None` gives `--max-seconds=5 --force`."""
    return [
        "--" + name.replace("_", "-") + ("" if value is True else f"={value}")
        for name, value in options.items()
        if value is not None and value is not False
    ]


@dataclass(frozen=True)
class Reply:
    status: int
    out: str
    messages: list[str]

    def error(self) -> Error:
        message = "\n".join(line for line in self.messages if not line.startswith("note: ")).strip()
        if self.status == _BAD_INPUT:
            return InputError(message)
        if self.status == _FAILED:
            timed_out = any(line.startswith("reached --max-seconds") for line in self.messages)
            return TimeLimit(message) if timed_out else SolverError(message)
        ending = f"was ended by signal {-self.status}" if self.status < 0 else f"exited with status {self.status}"
        return Error(f"{message}\nbbilo {ending}".strip())


def _open_terminal() -> tuple[int, int]:
    """The program redraws its progress only on a terminal. A machine that has none to give gets a pipe."""
    try:
        ours, theirs = os.openpty()
    except OSError:
        return os.pipe()
    tty.setraw(theirs)
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, shutil.get_terminal_size().columns, 0, 0))
    return ours, theirs


def _listen(stream: int, progress: Progress) -> None:
    try:
        while data := os.read(stream, 4096):
            progress.feed(data)
    except OSError as error:
        if error.errno != errno.EIO:  # Which is how a terminal ends
            raise


def _follow(process: "subprocess.Popen[bytes]", stream: int, progress: Progress) -> None:
    """On any exception, an interrupt above all, the program is left to save. A second one kills it."""
    try:
        _listen(stream, progress)
        process.wait()
    except BaseException:
        # Not SIGINT: the program may have had ours too, and would take a second as an order not to save.
        process.terminate()
        try:
            _listen(stream, progress)
            process.wait()
        finally:
            process.kill()
            process.wait()
        raise


def call(words: Sequence[str], *, shown: bool, hidden: str = "") -> Reply:
    """Raises for any status but 0, unless the command has written its results, which then say what failed."""
    program = find_program()
    progress = Progress(shown, hidden)
    with contextlib.ExitStack() as stack:
        out = stack.enter_context(tempfile.TemporaryFile())
        ours, theirs = _open_terminal()
        stack.callback(os.close, ours)
        stack.callback(progress.close)
        try:
            process = subprocess.Popen([program, *words], stdin=subprocess.DEVNULL, stdout=out, stderr=theirs,
                                       env={**os.environ, "TERM": "xterm"})
        finally:
            os.close(theirs)
        _follow(process, ours, progress)
        out.seek(0)
        reply = Reply(process.returncode, out.read().decode(errors="replace").replace(hidden, ""), progress.lines)
    if reply.status == 0 or (reply.status == _FAILED and "\nresults: " in reply.out):
        return reply
    raise reply.error()
