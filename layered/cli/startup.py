"""Shortening the start and end of the process, which are most of a single run's time."""

import atexit
import gc
import sys

_WITHOUT_DASK = ("run", "check", "rate", "fit", "report", "validate")


def shorten(command: str | None) -> None:
    """Only in a process of the command's own: a program that has xarray loaded is left as it is."""
    if "xarray" in sys.modules:
        return
    # The libraries make a great many lasting objects, which the collector would scan again and again.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    if command in _WITHOUT_DASK:
        # xarray spends a second importing dask, where it is installed, only to check the types of arrays.
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]
