"""What the thermal models share: their constants, their inputs and the form of their answer."""

from typing import NamedTuple

from layered.equations.elementary import Floats, exp, log, maximum


class Cooling(NamedTuple):
    """What every model knows of one cooling stage. Rises are in K at the stage's rated load.

    A dry unit has no oil, so its oil's rises, exponent and time constant are 0.
    """

    top_oil_rise: float
    bottom_oil_rise: float
    oil_exponent: float
    oil_time_constant: float
    hot_spot_rise: float
    """This is the largest rise d_n of any winding's paper over its oil."""
    top_hot_spot_rise: float
    """This is the largest such rise in the top layer, d_N."""
    winding_exponent: float
    rating: float
    """The stage's rated load, per unit of the nameplate's."""
    no_load_loss: float
    rated_loss: float
    """P_ref, the total loss at the stage's rated load. Both are in kW."""
    step_up: float
    """The temperature or load at which the next stage starts."""
    step_down: float
    """This stage stops at this temperature or load."""

    @property
    def loss_ratio(self) -> float:
        """Return R, the load loss over the no-load loss, at the nameplate's rated load."""
        return (self.rated_loss / self.no_load_loss - 1) / self.rating**2


class Coil(NamedTuple):
    """These are the constants of one winding in one cooling stage."""

    rise: float
    """This is the winding's largest rise d_n of paper over oil."""
    time_constant: float


class Drive(NamedTuple):
    """What heats the unit during one step."""

    ambient: Floats
    loss: Floats
    """λ is the total loss over that at the stage's rated load."""
    oil_heating: Floats
    """λ^x sets the oil's steady rise."""
    load: Floats
    """K is the load per unit of the stage's rating, for the models whose windings share one load."""
    winding_heating: Floats
    """K^y sets the paper's steady rise in those models."""
    eddy_factor: Floats
    """Harmonics multiply the eddy loss by this and the stray loss by the next, in a model that splits the losses."""
    stray_factor: Floats


class Levels(NamedTuple):
    """The temperatures that a model's states stand for."""

    bottom_oil: Floats
    top_oil: Floats
    top_layer: Floats
    """The oil around the top layer."""
    excess: Floats = 0.0
    """In a model with one hot spot for all windings, each winding takes a share of this rise."""


class Start(NamedTuple):
    """The temperatures from which a model finds its states."""

    bottom_oil: float
    top_oil: float
    gradient: float
    """The paper's rise over the top oil, where d_n is largest."""
    mean_winding: float | None = None


class NoConstants(NamedTuple):
    """This stands in for a model that needs no constants besides those of `Cooling`."""


def no_constants(*_: object) -> NoConstants:
    return NoConstants()


def winding_heating(load_pu: Floats, cooling: Cooling) -> Floats:
    """K^y. At no load it is 0, except for y = 0, the article's constant rise."""
    power = exp(cooling.winding_exponent * log(maximum(load_pu / cooling.rating, 1e-300)))
    return power * maximum(load_pu > 0, cooling.winding_exponent == 0)


def oil_heating(load_loss_kw: Floats, cooling: Cooling) -> tuple[Floats, Floats]:
    """λ, the total loss over that at rated load, and λ^x."""
    loss = (cooling.no_load_loss + load_loss_kw) / cooling.rated_loss
    return loss, loss if cooling.oil_exponent == 1 else exp(cooling.oil_exponent * log(loss))


def lag(value: Floats, target: Floats, time_constant: float) -> tuple[Floats, float]:
    """A first-order lag: the rate of change of `value`, and the rate at which a disturbance decays."""
    decay = 1.0 / time_constant
    return (target - value) * decay, decay


def bottom_share(cooling: Cooling) -> float:
    """β, the bottom-oil rise over the top-oil rise."""
    return cooling.bottom_oil_rise / cooling.top_oil_rise


def steady_oil(drive: Drive, cooling: Cooling) -> tuple[Floats, Floats]:
    """The bottom and top oil, whose rises go as λ^x."""
    return (
        drive.ambient + cooling.bottom_oil_rise * drive.oil_heating,
        drive.ambient + cooling.top_oil_rise * drive.oil_heating,
    )


def steady(drive: Drive, cooling: Cooling, own: object = None) -> Start:
    """Return the settled temperatures, in which the paper's rise goes as K^y."""
    return Start(*steady_oil(drive, cooling), cooling.hot_spot_rise * drive.winding_heating)


def starting_share(start: Start, drive: Drive, cooling: Cooling) -> float:
    """β as the starting temperatures have it, or the stage's own where the oil is at ambient."""
    rise = start.top_oil - drive.ambient
    return float((start.bottom_oil - drive.ambient) / rise) if abs(rise) > 1e-9 else bottom_share(cooling)
