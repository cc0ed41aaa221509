"""Limits on what is read, far above real use, so that a wrong file is refused before it fills the memory."""

MAX_FILE_BYTES = 1_000_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_ROWS = 20_000_000
"""In one series, over all its files, counting rows inserted for gaps."""
MAX_SHEET_CELLS = 50_000_000
MAX_FILES = 20_000
