"""Users' files, as records and tables.

The readers are imported on first use, so that decoding a scenario file does not load pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from layered.inputs.files.series import read_series
    from layered.inputs.files.table import Table, read_table

__all__ = ["Table", "read_series", "read_table"]
_MODULES = {"Table": "table", "read_series": "series", "read_table": "table"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
