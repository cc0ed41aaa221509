"""From a model's oil levels, and any measured ones, to the temperature of each layer."""

from typing import NamedTuple

from layered.equations.elementary import Floats
from layered.equations.thermal.common import Levels


class Measured(NamedTuple):
    """Temperatures that replace the model's own."""

    has_bottom: bool
    bottom_oil: float
    has_top: bool
    top_oil: float
    has_hot_spot: bool
    hot_spot: float


class Profile(NamedTuple):
    """Layer n's oil is at `base + spread·s_n + chain_weight·chain_n`."""

    bottom_oil: Floats
    top_oil: Floats
    base: Floats
    spread: Floats
    chain_weight: float


def paper_share(layer: Floats, layers: int) -> Floats:
    """s_n of the cascade's steady state: the sum of N+1−j up to layer n, over that up to N."""
    return layer * (2 * layers + 1 - layer) / (layers * (layers + 1))


def linear_share(layer: Floats, layers: int) -> Floats:
    return layer / layers


SHARES = {"paper": paper_share, "linear": linear_share}


def shifted(profile: Profile, kelvin: Floats) -> Profile:
    return Profile(
        profile.bottom_oil + kelvin,
        profile.top_oil + kelvin,
        profile.base + kelvin,
        profile.spread,
        profile.chain_weight,
    )


def anchor(own: Levels, chained: bool, measured: Measured) -> Profile:
    """One measured oil temperature shifts the model's profile onto it. Two replace both its ends."""
    if measured.has_top and measured.has_bottom:
        bottom, top = measured.bottom_oil, measured.top_oil
        return Profile(bottom, top, bottom, top - bottom + own.top_layer - own.top_oil, 0.0)
    profile = Profile(own.bottom_oil, own.top_oil, own.bottom_oil, own.top_layer - own.bottom_oil, 0.0)
    if chained:
        profile = Profile(own.bottom_oil, own.top_oil, 0.0, 0.0, 1.0)
    if measured.has_top:
        return shifted(profile, measured.top_oil - own.top_oil)
    return shifted(profile, measured.bottom_oil - own.bottom_oil) if measured.has_bottom else profile


def onto_hot_spot(
    profile: Profile, measured: Measured, modelled_c: Floats, rated_rise_k: float
) -> tuple[Profile, Floats]:
    """Meet a measured hot spot, where the model gives `modelled_c` and d_n is `rated_rise_k`.

    Alone it shifts the oil, as a measured oil does. Beside a measured oil it corrects the paper's rises instead, and
    the second value is the share of its rated rise that each winding gains.
    """
    if measured.has_top or measured.has_bottom:
        return profile, (measured.hot_spot - modelled_c) / rated_rise_k
    return shifted(profile, measured.hot_spot - modelled_c), 0.0


def layer_oil(profile: Profile, share: Floats, chain_c: Floats) -> Floats:
    """Return a layer's oil, θ_n. Its hot spot lies above that by the winding's gradient times d_n over its largest d_n."""
    return profile.base + profile.spread * share + profile.chain_weight * chain_c
