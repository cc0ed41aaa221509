"""The only way into the netCDF library.

netcdf-c is not thread-safe, xarray keeps its lock for good when Ctrl-C falls into a write, and netCDF4 fails on
some paths, such as those beyond ASCII on Windows. So it runs in one thread at a time, is never interrupted, and
never sees a user's path.
"""

import os
import shutil
import struct
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from layered.common.interrupts import held_back

DAMAGE = (OSError, RuntimeError, ValueError, LookupError, AttributeError, TypeError, OverflowError)
"""netCDF4 and xarray raise these on a damaged file."""
NEVER_WRITTEN = (9.969209968386869e36, -2147483647)
"""A double and an integer read as these values where the index of their data is lost."""
_LOCK = threading.RLock()
_HEAP, _HEADER = b"GCOL\x01\0\0\0", struct.Struct("<H6xQ")


@contextmanager
def opened(source: bytes | Path, **decoding: Any) -> Iterator[xr.Dataset]:
    """Open a file, or its bytes, as a lazy Dataset. Load what is needed within the block."""
    # Read, not mapped: netCDF4 never lets go of a buffer that it fails to open, and Windows cannot rename a mapped file.
    contents = source if isinstance(source, bytes) else source.read_bytes()
    with _LOCK, held_back():
        import netCDF4

        _check_heaps(contents)
        with netCDF4.Dataset("memory", memory=contents) as file:
            store = xr.backends.NetCDF4DataStore(file)  # type: ignore[no-untyped-call]
            dataset = xr.open_dataset(store, engine="store", **decoding)
            dataset.set_close(None)
            yield dataset


def _check_heaps(contents: bytes) -> None:
    """Refuse a zeroed stretch in a global heap, which has no checksum, and on which HDF5 loops for ever.

    A heap has a header, and then objects that each have one.
    """
    start = contents.find(_HEAP) if contents[:4] == b"\x89HDF" else -1
    while start >= 0:
        end = min(start + int.from_bytes(contents[start + 8 : start + 16], "little"), len(contents))
        at = start + _HEADER.size
        while at + _HEADER.size <= end:
            number, size = _HEADER.unpack_from(contents, at)
            if not number and not size:
                raise OSError("a part of it is zeroed")
            at += _HEADER.size + -(-size // 8) * 8 if number else size  # object 0 is the free space
        start = contents.find(_HEAP, start + 1)


def write(dataset: xr.Dataset, path: Path, encoding: dict[Any, dict[str, Any]]) -> None:
    """Write NetCDF-4 by way of a scratch file, since one made in memory loses its order and cannot be appended to."""
    with _LOCK, held_back(), tempfile.TemporaryDirectory(dir=_scratch_folder()) as folder:
        scratch = Path(folder, "result.nc")
        dataset.to_netcdf(scratch, engine="netcdf4", format="NETCDF4", encoding=encoding)
        shutil.copyfile(scratch, path)


def _scratch_folder() -> str:
    """Choose a temporary folder whose name is ASCII. On Windows the usual one holds the user's name."""
    usual = tempfile.gettempdir()
    return usual if usual.isascii() else os.environ.get("PUBLIC", usual)
