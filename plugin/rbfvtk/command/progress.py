"""The progress bar, through which a request to stop also reaches the algorithms."""

import os
import shutil
import sys
from typing import Any

from ..failures import STOPPED

WIDTH = 30


class ProgressBar:
    def __init__(self, shown: bool) -> None:
        # ParaView puts its own objects, which know no terminal, in place of sys.stderr.
        self._stream = sys.__stderr__ if shown and os.isatty(2) else None
        self._length = 0
        self._stopping = False

    def follow(self, algorithm: Any) -> None:
        algorithm.AddObserver("ProgressEvent", self._advance)

    def stop(self) -> None:
        self._stopping = True

    def check(self) -> None:
        """For the steps that are no algorithm."""
        if self._stopping:
            raise KeyboardInterrupt(STOPPED)

    def show(self, done: float, text: str) -> None:
        self._write(f"[{'#' * round(WIDTH * done):-<{WIDTH}}] {done:4.0%} {text}")

    def clear(self) -> None:
        if self._length:
            self._write("")

    def _advance(self, algorithm: Any, event: str) -> None:
        if self._stopping:
            algorithm.SetAbortExecute(1)
        elif text := algorithm.GetProgressText():
            self.show(algorithm.GetProgress(), text)

    def _write(self, line: str) -> None:
        if self._stream is not None:
            line = line[: shutil.get_terminal_size().columns - 1]
            self._stream.write(f"\r{line:{self._length}}\r")
            self._stream.flush()
            self._length = len(line)
