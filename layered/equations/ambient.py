"""Ambient temperature where it is not measured, and the effect of an enclosure."""

import numpy as np

from layered.equations.elementary import Floats

_ENCLOSURE_SIZES_KVA = (250, 500, 750, 1000)
ENCLOSURES = {
    "vault": ((11, 12, 13, 14), (12, 13, 14, 16), (14, 17, 19, 22)),
    "poorly_ventilated": ((7, 8, 9, 10), (8, 9, 10, 12), (10, 13, 15, 17)),
    "well_ventilated": ((3, 4, 5, 6), (4, 5, 6, 7), (6, 9, 10, 13)),
}
"""Kelvin added to the ambient, for one to three units of each size (Gao 2016, table 3-2)."""
ENCLOSURE_RANGE_KVA = (_ENCLOSURE_SIZES_KVA[0], _ENCLOSURE_SIZES_KVA[-1])
TOP_OIL_SHARE_OF_CORRECTION = 0.5
"""The rated top-oil rise grows by this share of the correction (Gao 2016, section 3.2.2)."""


def sinusoid(phase: Floats, peak_phase: float, amplitude_k: float) -> Floats:
    """A swing about zero. Phases are fractions of the period."""
    return amplitude_k * np.cos(2 * np.pi * (phase - peak_phase))


def weighted_ambient(yearly_mean_c: float, hottest_month_c: float) -> float:
    """The constant ambient that ages paper as the varying one does (Gao 2016, eq. 3-1)."""
    return float(yearly_mean_c + 0.01 * (2.0 * (hottest_month_c - yearly_mean_c)) ** 1.85)


def enclosure_correction(enclosure: str, units: int, rated_kva: float) -> float:
    """Return the kelvin that an enclosure adds, interpolated between the table's sizes and held at its ends."""
    return float(np.interp(rated_kva, _ENCLOSURE_SIZES_KVA, ENCLOSURES[enclosure][units - 1]))
