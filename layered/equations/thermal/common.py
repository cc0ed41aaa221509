"""What the thermal models share: their constants, their inputs and the form of their answer."""

from typing import NamedTuple, TypeAlias

from layered.equations.elementary import Floats, exp, log

Lags: TypeAlias = tuple[Floats, Floats, Floats, Floats]
"""A model's lumped state. Each model names the four in its own way, and leaves spare ones at 0."""


class Cooling(NamedTuple):
    """The constants of one cooling stage. Rises are in K at the stage's rated load."""

    top_oil_rise: float
    bottom_oil_rise: float
    hot_spot_rise: float
    """The largest d_n."""
    top_hot_spot_rise: float
    """d_N."""
    loss_ratio: float
    """R, at the nameplate's rated load."""
    rating: float
    """The stage's rated load, per unit of the nameplate's."""
    oil_exponent: float
    winding_exponent: float
    convection_exponent: float
    oil_time_constant: float
    winding_time_constant: float
    k11: float
    k21: float
    k22: float
    step_up_c: float
    """The top oil at which the next stage starts."""
    step_down_c: float
    """The top oil at which this stage stops."""


class Drive(NamedTuple):
    """What heats the unit during one step."""

    ambient: Floats
    loss: Floats
    """λ."""
    oil_heating: Floats
    """λ^x."""
    winding_heating: Floats
    """K^y."""


class Levels(NamedTuple):
    """The bottom and top oil, and the paper's rise over its oil where that rise is largest."""

    bottom_oil: Floats
    top_oil: Floats
    gradient: Floats


def relative_loss(load_pu: Floats, loss_ratio: float) -> Floats:
    """λ, the total loss over that at rated load."""
    return (1.0 + loss_ratio * load_pu * load_pu) / (1.0 + loss_ratio)


def drive_of(load_pu: float, energised: bool, ambient_c: float, cooling: Cooling) -> Drive:
    """Reverse flow heats like forward flow, and a de-energised unit has no losses at all."""
    if not energised:
        return Drive(ambient_c, 0.0, 0.0, 0.0)
    load = abs(load_pu) / cooling.rating
    loss = relative_loss(load, cooling.loss_ratio * cooling.rating * cooling.rating)
    # At no load K^y is 0, except for y = 0, the article's constant rise.
    winding = exp(cooling.winding_exponent * log(load)) if load > 0 else 1.0 * (cooling.winding_exponent == 0)
    oil = loss if cooling.oil_exponent == 1 else exp(cooling.oil_exponent * log(loss))
    return Drive(ambient_c, loss, oil, winding)


def lag(value: Floats, target: Floats, time_constant: float) -> tuple[Floats, float]:
    """A first-order lag: the rate of change of `value`, and the rate at which a disturbance decays."""
    decay = 1.0 / time_constant
    return (target - value) * decay, decay


def bottom_share(cooling: Cooling) -> float:
    """β, the bottom-oil rise over the top-oil rise."""
    return cooling.bottom_oil_rise / cooling.top_oil_rise


def steady_levels(drive: Drive, cooling: Cooling) -> Levels:
    """Oil rises go as λ^x, and the paper's rise as K^y."""
    return Levels(
        drive.ambient + cooling.bottom_oil_rise * drive.oil_heating,
        drive.ambient + cooling.top_oil_rise * drive.oil_heating,
        cooling.hot_spot_rise * drive.winding_heating,
    )


def starting_share(levels: Levels, drive: Drive, cooling: Cooling) -> float:
    """β as the starting temperatures have it, or the stage's own where the oil is at ambient."""
    rise = levels.top_oil - drive.ambient
    return float((levels.bottom_oil - drive.ambient) / rise) if abs(rise) > 1e-9 else bottom_share(cooling)
