"""How a long call tells its caller where it stands. The library itself prints nothing."""

from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = Callable[[str, int, int], None]
"""Called with (text, done, total). A total of 0 marks a message rather than a count."""
