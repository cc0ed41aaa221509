"""Numbers and times in words, the same way in every summary."""

import math

import numpy as np

from layered.inputs.clock import span_text

LONGEST_LIFE_YEARS = 100


def number(value: float, digits: int = 3) -> str:
    """To about `digits` significant figures, without an exponent where that reads well."""
    if math.isnan(value):
        return "–"
    if value == 0 or not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits}g}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def percent(share: float) -> str:
    size = abs(100 * share)
    return f"{100 * share:,.0f} %" if size >= 9.5 or size == 0 else f"{100 * share:.2g} %"


def probability(share: float) -> str:
    """It never rounds to 100 % what is not certain."""
    return f"{math.floor(1000 * share) / 10:g} %" if 0.99 < share < 1 else percent(share)


def more(ratio: float) -> str:
    """How much larger one amount is than another, to stand before "the other"."""
    return f"{number(ratio, 2)} times as much as" if ratio >= 2 else f"{percent(ratio - 1)} more than"


def years(life: float) -> str:
    return span_text(life * 8760) if 0 < life < 1 else f"{number(life, 3 if life >= 10 else 2)} years"


def f_text(f: float) -> str:
    """Two decimals, or as many as it takes to show on which side of 1 it lies."""
    if f >= 1000 or f < 0.01:
        return number(f, 2)
    return next((f"{f:.{places}f}" for places in (2, 3, 4) if round(f, places) != 1), "1.00")


def metres(height: float) -> str:
    return f"{height:.3g} m"


def date_text(time: np.datetime64) -> str:
    return str(np.datetime_as_string(time, "m")).replace("T", " ")


def when(time: np.datetime64, start: np.datetime64, dated: bool) -> str:
    if dated:
        return f"at {date_text(time)}"
    hours = float((time - start) / np.timedelta64(1, "h"))
    return f"after {span_text(hours)}" if hours > 0 else "at the start"


def setting(value: object) -> str:
    """A scenario's value, short enough for a table."""
    if isinstance(value, list | tuple):
        shown = [*map(setting, value[:8]), *([f"… {len(value):,} in all"] if len(value) > 8 else [])]
        return f"[{', '.join(shown)}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.6g}" if isinstance(value, float) else str(value)
