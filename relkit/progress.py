"""Progress bars for long work: on a terminal, or in a notebook that someone is watching. None stays in a notebook."""

import sys
from collections.abc import Iterable
from typing import Any

from tqdm import tqdm

QUIET_SECONDS = 1  # before a bar appears


def bar(description: str, items: Iterable[Any] | None = None, logged: bool = False, **settings: Any) -> Any:
    """A bar that goes when the work ends. A `logged` one, for a whole command, stays, and goes to a log file too."""
    settings |= {"desc": description, "delay": QUIET_SECONDS, "leave": False}
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if shell and hasattr(shell, "kernel"):
        # Only a front end with a person at it allows input. papermill and nbval do not.
        is_watched = shell.get_parent().get("content", {}).get("allow_stdin")
        return tqdm(items, file=_OutputLine(), disable=not is_watched, ascii=False, **settings)
    if logged:
        seconds = 0.1 if sys.stderr.isatty() else 5  # a log file keeps every redraw
        return tqdm(items, mininterval=seconds, **settings | {"delay": 0, "leave": True})
    return tqdm(items, disable=not sys.stderr.isatty(), **settings)


class _OutputLine:
    """One output of a notebook's cell, rewritten at each redraw and left empty. A printed bar would be saved."""

    _handle: Any = None

    def write(self, text: str) -> None:
        from IPython.display import display

        shown = {"text/plain": text.strip()}
        if self._handle:
            self._handle.update(shown, raw=True)
        elif text.strip():
            self._handle = display(shown, raw=True, display_id=True)

    def flush(self) -> None:
        """Nothing is held back."""
