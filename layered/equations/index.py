"""The index F, which compares the top layer's aging with that of the layers below."""

import numpy as np
from numpy.typing import NDArray

from layered.equations.elementary import Floats


def f_index(loss_of_life: NDArray[np.float64]) -> Floats:
    """The top layer's loss over the largest below it. Layers run along the last axis, from the bottom."""
    return loss_of_life[..., -1] / loss_of_life[..., :-1].max(axis=-1)


def critical_layer(loss_of_life: NDArray[np.float64]) -> Floats:
    """The number of the layer that lost most. A tie, to within rounding, goes to the higher layer."""
    leads = loss_of_life >= loss_of_life.max(axis=-1, keepdims=True) * (1 - 1e-12)
    return loss_of_life.shape[-1] - leads[..., ::-1].argmax(axis=-1)
