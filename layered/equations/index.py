"""The index F, which compares the top layer's aging with that of the layers below."""

import numpy as np
from numpy.typing import NDArray

from layered.equations.aging import Law, Paper
from layered.equations.elementary import Floats

ARTICLE_LAYERS = 10
ARTICLE_TEMPERATURE_CUBIC = (-0.0002, 0.0166, -0.268, 1.254)
ARTICLE_MOISTURE_CUBIC = (-0.0014, 0.0406, -0.3975, 1.357)
"""kθ(n) and kW(n), from the highest power down (Poliakov and Vasylevskyi 2022, eq. 22 and 23)."""


def f_index(loss_of_life: NDArray[np.float64]) -> Floats:
    """The top layer's loss over the largest below it. Layers run along the last axis, from the bottom."""
    return loss_of_life[..., -1] / loss_of_life[..., :-1].max(axis=-1)


def critical_layer(loss_of_life: NDArray[np.float64]) -> Floats:
    """The number of the layer that lost most. A tie, to within rounding, goes to the higher layer."""
    leads = loss_of_life >= loss_of_life.max(axis=-1, keepdims=True) * (1 - 1e-12)
    return loss_of_life.shape[-1] - leads[..., ::-1].argmax(axis=-1)


def profile_shape(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """kθ or kW: each layer's distance from the top layer's value, over the bottom layer's."""
    return np.asarray((values - values[-1]) / (values[0] - values[-1]))


def rate_ratio(
    law: Law, paper: Paper, top_c: Floats, top_pct: Floats, layer_c: Floats, layer_pct: Floats
) -> Floats:
    """F = V_N/V_n (Poliakov and Vasylevskyi 2022, eq. 19). Under `montsinger` it is their eq. 20 times eq. 21."""
    top, layer = sum(law(top_c, np.log(top_pct), paper)), sum(law(layer_c, np.log(layer_pct), paper))
    if paper.background_rate:
        background = np.log(paper.background_rate) - paper.log_rate_factor
        top, layer = np.logaddexp(top, background), np.logaddexp(layer, background)
    return np.exp(top - layer)
