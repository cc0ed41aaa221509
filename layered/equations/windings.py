"""A winding's rise over height, its share of the losses, and what taps and harmonics do to them."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from layered.equations.elementary import Floats

_PEAK_WIDTH = 0.2  # of the winding's height, to either side
EDDY_POWER, STRAY_POWER = 2.0, 0.8
"""The eddy loss in a winding, and the stray loss outside it, go as these powers of the frequency (IEEE C57.110)."""


def peak_layer(layers: int, height_pct: float) -> int:
    """The layer that holds this height."""
    return max(math.ceil(layers * height_pct / 100 - 1e-9), 1)


def rise_over_oil(layers: int, gradient_k: float, hot_spot_factor: float, height_pct: float) -> Floats:
    """d_n: the mean gradient g in most layers, and H·g at the peak. The triangular shape is ours."""
    distance = np.abs(np.arange(1, layers + 1) - peak_layer(layers, height_pct))
    return gradient_k * (1 + (hot_spot_factor - 1) * np.maximum(1 - distance / (_PEAK_WIDTH * layers), 0))


def losses_from_pairs(ratings: Sequence[float], pair_losses: Sequence[float]) -> list[float]:
    """Each of three windings' loss at its own rating. One can be negative.

    The pairs are 1-2, 1-3 and 2-3, each tested at its smaller rating.
    """
    s1, s2, s3 = ratings
    tested_at = (min(s1, s2), min(s1, s3), min(s2, s3))
    r12, r13, r23 = (loss / rating**2 for loss, rating in zip(pair_losses, tested_at, strict=True))
    return [s1**2 * (r12 + r13 - r23) / 2, s2**2 * (r12 + r23 - r13) / 2, s3**2 * (r13 + r23 - r12) / 2]


def tap_ratio(position: Floats, step_pct: float) -> Floats:
    """The tapped winding's voltage over its rated one. The same power takes that much less current."""
    return 1 + position * step_pct / 100


def distortion(harmonics_pct: Mapping[int, float]) -> float:
    """The total harmonic distortion of a spectrum, in % of the fundamental."""
    return math.hypot(*harmonics_pct.values())


def harmonic_loss_factor(harmonics_pct: Mapping[int, float], power: float, thd_pct: Floats) -> Floats:
    """Σ I_h²·h^power / Σ I_h², from h = 1, with the spectrum scaled to this distortion (IEEE C57.110).

    It is F_HL with `EDDY_POWER`, and F_STR with `STRAY_POWER`.
    """
    weighted = sum(current**2 * order**power for order, current in harmonics_pct.items())
    squared = (thd_pct / 100) ** 2
    return (1 + squared * weighted / (distortion(harmonics_pct) ** 2 or 1.0)) / (1 + squared)


def winding_loss_factor(eddy_factor: Floats, eddy_pu: float) -> Floats:
    """The factor by which harmonics raise the loss in a conductor whose eddy loss is this share of its resistive loss."""
    return (1 + eddy_factor * eddy_pu) / (1 + eddy_pu)


def load_loss_factor(eddy_factor: Floats, stray_factor: Floats, eddy_pu: float, stray_share: float) -> Floats:
    """m, the factor by which harmonics raise the load loss at the same rms current."""
    return (1 - stray_share) * winding_loss_factor(eddy_factor, eddy_pu) + stray_share * stray_factor
