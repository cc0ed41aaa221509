"""From a model's oil levels, and any measured ones, to the temperature of each layer."""

from typing import NamedTuple

from layered.equations.elementary import Floats
from layered.equations.thermal.common import Levels


class Measured(NamedTuple):
    """Oil temperatures that replace the model's own."""

    has_bottom: bool
    bottom_oil: float
    has_top: bool
    top_oil: float


class Profile(NamedTuple):
    """Layer n's oil is at `base + spread·s_n + chain_weight·chain_n`."""

    levels: Levels
    base: Floats
    spread: Floats
    chain_weight: float


def paper_share(layer: Floats, layers: int) -> Floats:
    """s_n of the cascade's steady state: the sum of N+1−j up to layer n, over that up to N."""
    return layer * (2 * layers + 1 - layer) / (layers * (layers + 1))


def linear_share(layer: Floats, layers: int) -> Floats:
    return layer / layers


SHARES = {"paper": paper_share, "linear": linear_share}


def anchor(own: Levels, chained: bool, measured: Measured) -> Profile:
    """One measured oil temperature shifts the model's profile onto it. Two replace both its ends."""
    shift = 0.0
    if measured.has_top and measured.has_bottom:
        own, chained = Levels(measured.bottom_oil, measured.top_oil, own.gradient), False
    elif measured.has_top:
        shift = measured.top_oil - own.top_oil
    elif measured.has_bottom:
        shift = measured.bottom_oil - own.bottom_oil
    levels = Levels(own.bottom_oil + shift, own.top_oil + shift, own.gradient)
    if chained:
        return Profile(levels, shift, 0.0, 1.0)
    return Profile(levels, levels.bottom_oil, own.top_oil - own.bottom_oil, 0.0)


def layer_temperatures(
    profile: Profile, share: Floats, chain_c: Floats, rise_shape: Floats
) -> tuple[Floats, Floats]:
    """θ_n and θh_n. `rise_shape` is d_n over the largest d_n."""
    oil = profile.base + profile.spread * share + profile.chain_weight * chain_c
    return oil, oil + profile.levels.gradient * rise_shape
