"""Shows what the program writes to a terminal, in a terminal, a notebook or a log."""
import codecs
import re
import sys
import time

# A status that is drawn over the one before it, or a line that stays.
_PIECE = re.compile(r"\r(?P<status>[^\r\n]*?)\x1b\[K|(?P<line>[^\n]*)\n")

_SECONDS_BETWEEN_LOG_LINES = 10


class Progress:
    """Takes the program's standard error as it comes, and keeps the lines that stay, without the text `hidden`."""

    def __init__(self, shown: bool, hidden: str = "") -> None:
        self.lines: list[str] = []
        self._hidden = hidden
        self._shown = shown
        self._redraws = "ipykernel" in sys.modules or sys.stderr.isatty()
        self._decoder = codecs.getincrementaldecoder("utf-8")(errors="replace")
        self._pending = ""
        self._status_width = 0
        self._last_shown = time.monotonic()

    def feed(self, data: bytes) -> None:
        self._pending += self._decoder.decode(data)
        while piece := _PIECE.match(self._pending):
            self._pending = self._pending[piece.end():]
            if piece["line"] is None:
                self._status(piece["status"])
            else:
                self.lines.append(piece["line"].replace(self._hidden, ""))
                self._show(self.lines[-1] + "\n")

    def close(self) -> None:
        self._status("")

    def _status(self, text: str) -> None:
        if not self._redraws:
            if text and time.monotonic() - self._last_shown > _SECONDS_BETWEEN_LOG_LINES:
                self._show(text + "\n")
        elif text or self._status_width:
            # A notebook knows the carriage return, but not the code that erases a line.
            self._show("\r" + text.ljust(self._status_width) + ("" if text else "\r"))
            self._status_width = len(text)

    def _show(self, text: str) -> None:
        self._last_shown = time.monotonic()
        if self._shown:
            print(text, end="", file=sys.stderr, flush=True)
