"""The equations by themselves, as the simulator uses them.

Each function takes numbers, lists, numpy arrays, pandas objects or xarray DataArrays, and returns the like.
Temperatures are in °C, the paper's water in % by mass, and the oil's in ppm. A NaN gives a NaN, and any other value
out of range raises `layered.InputError`. The keywords are those of a scenario, with its defaults.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from layered.common.elementwise import ValidRange, Values, elementwise, in_hours
from layered.equations import aging as furfural
from layered.equations import aging as laws
from layered.equations import bubbling, moisture, windings
from layered.loading import load
from layered.scenario import defaults
from layered.scenario.aging import Aging, law_row
from layered.scenario.moisture import Moisture, isotherm_row
from layered.scenario.operation import MOST_DISTORTION_PCT
from layered.scenario.schema import Scenario, resolved
from layered.solvers.model import paper_constants, water_constants
from layered.studies.search.profile import ARTICLE_SHAPES

__all__ = [
    "aging_rate",
    "article_f",
    "bubbling_temperature",
    "diffusion_time",
    "dp_from_furfural",
    "dp_from_life",
    "harmonic_loss_factor",
    "moisture_aging_rate",
    "oil_saturation",
    "oil_solubility",
    "resting_moisture",
    "stray_loss_factor",
    "thermal_aging_rate",
]

_CELSIUS = ValidRange(-100, 300, "°C")  # a hot spot in kelvin lies above this
_WATER = ValidRange(0, 100, "%", above_low=True)
_POSITIVE = ValidRange(0, np.inf, above_low=True)
_NOT_NEGATIVE = ValidRange(0, np.inf)


def __dir__() -> list[str]:
    return __all__


def _load(**keys: Any) -> Scenario:
    """Load these keys over an arbitrary oil unit, since only its paper and oil are asked about."""
    unit = {"transformer": {"cooling": "ONAN", "load_loss_kw": 5, "no_load_loss_kw": 1}}
    return load(unit, keys)


_remembered = lru_cache(64, typed=True)(_load)


def _scenario(table: str, keys: dict[str, Any]) -> Scenario:
    """A unit whose `table` has these keys."""
    keys = {key: in_hours(key, value) if key.endswith("_h") else value for key, value in keys.items()}
    is_plain = all(isinstance(value, str | int | float | None) for value in keys.values())
    return (_remembered if is_plain else _load)(**{f"{table}.{key}": value for key, value in keys.items()})


def _log_rates(keys: dict[str, Any], hot_spot_c: Any, moisture_pct: Any) -> tuple[Any, Any]:
    aging = _scenario("aging", keys).aging
    paper = paper_constants(aging)
    thermal, water = law_row(aging).function(hot_spot_c, np.log(moisture_pct), paper)
    return thermal + paper.log_rate_factor, water


def aging_rate(hot_spot_c: Values, moisture_pct: Values, **aging: Any) -> Values:
    """V = Vθ·VW, plus any background rate: the hours of normal life that paper uses in an hour.

    `aging` takes the keys of a scenario's `[aging]`, such as `law="arrhenius", paper="upgraded"`. The laws are
    `montsinger` (the default; Poliakov and Vasylevskyi 2022, eq. 11 and 12), `ieee` (IEEE C57.91) and `arrhenius`
    (IEC 60076-7, annex A).
    """
    background = paper_constants(_scenario("aging", aging).aging).background_rate
    return elementwise(
        lambda celsius, water: np.exp(sum(_log_rates(aging, celsius, water))) + background,
        ("aging_rate", "1"),
        hot_spot_c=(hot_spot_c, _CELSIUS),
        moisture_pct=(moisture_pct, _WATER),
    )


def thermal_aging_rate(hot_spot_c: Values, **aging: Any) -> Values:
    """Vθ, the rate of dry paper: 2^((θh − 98)/6) by default (Poliakov and Vasylevskyi 2022, eq. 11).

    With `law="ieee"` it is the aging acceleration factor of IEEE C57.91. `aging` is as for `aging_rate`.
    """
    return elementwise(
        lambda celsius: np.exp(_log_rates(aging, celsius, 0.5)[0]),
        ("thermal_aging_rate", "1"),
        hot_spot_c=(hot_spot_c, _CELSIUS),
    )


def moisture_aging_rate(hot_spot_c: Values, moisture_pct: Values, **aging: Any) -> Values:
    """VW, the factor by which water speeds aging: (W/0.5)^1.493 by default (Poliakov and Vasylevskyi 2022, eq. 12).

    The hot spot bears on it only with air, or in a law of your own. `aging` is as for `aging_rate`.
    """
    return elementwise(
        lambda celsius, water: np.exp(_log_rates(aging, celsius, water)[1]),
        ("moisture_aging_rate", "1"),
        hot_spot_c=(hot_spot_c, _CELSIUS),
        moisture_pct=(moisture_pct, _WATER),
    )


def oil_solubility(temperature_c: Values, *, solubility: tuple[float, float] | None = None) -> Values:
    """The ppm of water at which mineral oil saturates: 10^(7.44 − 1686/T) (Gao 2016, eq. 2-20)."""
    water = water_constants(_scenario("moisture", {"solubility": solubility}))
    return elementwise(
        lambda celsius: np.exp(moisture.log_solubility(celsius, water)),
        ("oil_solubility", "ppm"),
        temperature_c=(temperature_c, _CELSIUS),
    )


def oil_saturation(
    temperature_c: Values, oil_ppm: Values, *, solubility: tuple[float, float] | None = None
) -> Values:
    """The oil's water over its `oil_solubility`, from 0 to 1 (Gao 2016, eq. 2-20). At 1, free water can form."""
    return elementwise(
        lambda celsius, ppm: np.minimum(ppm / oil_solubility(celsius, solubility=solubility), 1),
        ("oil_saturation", "1"),
        temperature_c=(temperature_c, _CELSIUS),
        oil_ppm=(oil_ppm, _NOT_NEGATIVE),
    )


def resting_moisture(
    temperature_c: Values,
    saturation: Values,
    *,
    isotherm: Any = Moisture.model_fields["isotherm"].default,
    isotherm_constants: tuple[float, ...] | None = None,
) -> Values:
    """The water, in %, at which paper rests in oil with this `oil_saturation`.

    The isotherms are `k120` (Poliakov and Vasylevskyi 2022) and `fessler` (Gao 2016, eq. 2-18).
    """
    scenario = _scenario("moisture", {"isotherm": isotherm, "isotherm_constants": isotherm_constants})
    function, water = isotherm_row(scenario.moisture).function, water_constants(scenario)
    return elementwise(
        lambda celsius, share: function(celsius, np.log(share), water)[0],
        ("paper_moisture", "percent"),
        temperature_c=(temperature_c, _CELSIUS),
        saturation=(saturation, ValidRange(0, 1)),
    )


def diffusion_time(
    temperature_c: Values,
    moisture_pct: Values,
    paper_thickness_mm: Values = defaults.WATER_MOVEMENT["paper_thickness_mm"],
    *,
    diffusion: tuple[float, float, float] | None = None,
) -> Values:
    """The time constant, in hours, of the water in paper that is wetted from one side: 4·thickness²/(π²·D).

    D is Foss's, through a secondary source (Luo et al. 2023, Measurement 222, 113714). For a board that is wetted
    from both sides, give half its thickness. Published rates differ about twentyfold.
    """
    water = water_constants(_scenario("moisture", {"diffusion": diffusion}))
    return elementwise(
        lambda celsius, pct, mm: 1 / moisture.exchange_rate(celsius, pct, (1000 / mm) ** 2, water),
        ("diffusion_time", "h"),
        temperature_c=(temperature_c, _CELSIUS),
        moisture_pct=(moisture_pct, _WATER),
        paper_thickness_mm=(paper_thickness_mm, _POSITIVE),
    )


def bubbling_temperature(
    moisture_pct: Values,
    oil_head_m: Values = 0.0,
    *,
    gas_content_pct: float = Moisture.model_fields["gas_content_pct"].default,
    oil_density_kg_per_m3: float = Moisture.model_fields["oil_density_kg_per_m3"].default,
) -> Values:
    """The hot spot, in °C, at which paper under `oil_head_m` of oil starts to bubble (Oommen; Gao 2016, eq. 2-17)."""
    keys = {"gas_content_pct": gas_content_pct, "oil_density_kg_per_m3": oil_density_kg_per_m3}
    oil = _scenario("moisture", keys).moisture

    def onset(pct: Any, head_m: Any) -> Any:
        pressure = bubbling.pressure_torr(head_m, oil.oil_density_kg_per_m3)
        gas = bubbling.gas_factor(oil.gas_content_pct)
        return bubbling.bubbling_temperature(pct, np.log(pct), np.log(pressure), gas)

    return elementwise(
        onset,
        ("bubbling_temperature", "degree_Celsius"),
        moisture_pct=(moisture_pct, _WATER),
        oil_head_m=(oil_head_m, ValidRange(0, 50, "m")),
    )


def dp_from_life(
    loss_of_life_h: Values, initial_dp: Values = Aging.model_fields["initial_dp"].default, **aging: Any
) -> Values:
    """The degree of polymerization after this loss of life. 1/DP grows in step with it (IEC 60076-7, annex A).

    One normal life takes DP 1000 to 200. Give it as `normal_life_h`, or give the law as for `aging_rate`.
    Both times are in hours, or are timedeltas.
    """
    normal_life_h = resolved(_scenario("aging", aging).aging.normal_life_h)
    return elementwise(
        lambda hours, dp: laws.degree_of_polymerization(hours, dp, normal_life_h),
        ("degree_of_polymerization", "1"),
        loss_of_life_h=(in_hours("loss_of_life_h", loss_of_life_h), _NOT_NEGATIVE),
        initial_dp=(initial_dp, _POSITIVE),
    )


def dp_from_furfural(furfural_ppm: Values) -> Values:
    """The mean DP of kraft paper from the 2-FAL in its oil: (1.51 − log10 ppm)/0.0035.

    This is Chendong's relation, through secondary sources, and it reaches DP 0 at 32 ppm. For upgraded paper, and
    after an oil change, it is only an upper bound.
    """
    return elementwise(
        furfural.dp_from_furfural,
        ("degree_of_polymerization", "1"),
        furfural_ppm=(furfural_ppm, ValidRange(0, 32, "ppm", above_low=True)),
    )


def _loss_factor(name: str, power: float, harmonics_pct: Mapping[Any, float], current_thd_pct: Any) -> Any:
    keys = {"harmonics_pct": harmonics_pct, "current_thd_pct": None if current_thd_pct is None else 0.0}
    spectrum = _scenario("operation", keys).operation.spectrum
    thd_pct = windings.distortion(spectrum) if current_thd_pct is None else current_thd_pct
    return elementwise(
        lambda thd: windings.harmonic_loss_factor(spectrum, power, thd),
        (name, "1"),
        current_thd_pct=(thd_pct, ValidRange(0, MOST_DISTORTION_PCT, "%")),
    )


def harmonic_loss_factor(harmonics_pct: Mapping[Any, float], current_thd_pct: Values | None = None) -> Values:
    """F_HL = Σ I_h²·h² / Σ I_h², by which harmonics raise a winding's eddy loss at one rms current (IEEE C57.110).

    `harmonics_pct`, such as `{5: 23, 7: 11}`, has each order's current in % of the fundamental. With `current_thd_pct`
    it is scaled to that distortion.
    """
    return _loss_factor("harmonic_loss_factor", windings.EDDY_POWER, harmonics_pct, current_thd_pct)


def stray_loss_factor(harmonics_pct: Mapping[Any, float], current_thd_pct: Values | None = None) -> Values:
    """F_STR = Σ I_h²·h^0.8 / Σ I_h², by which harmonics raise the stray loss outside the windings (IEEE C57.110).

    The arguments are those of `harmonic_loss_factor`.
    """
    return _loss_factor("stray_loss_factor", windings.STRAY_POWER, harmonics_pct, current_thd_pct)


def article_f(
    layer: Values,
    temperature_range_k: Values,
    top_moisture_pct: Values,
    moisture_range_pct: Values,
    top_temperature_c: Values = ARTICLE_SHAPES.top_c,
    **aging: Any,
) -> Values:
    """F, the top layer's aging rate over that of `layer`, by Poliakov and Vasylevskyi 2022, eq. 19 to 23.

    Layers count from 1 at the bottom to 10. The bottom is `temperature_range_k` cooler than the top, and
    `moisture_range_pct` wetter. The printed cubics do not reach 0 at the top, so F is not quite 1 for layer 10.
    `aging` is as for `aging_rate`; under the default law, F does not depend on the top's temperature.
    """
    law = _scenario("aging", aging).aging
    return elementwise(
        lambda *genes: ARTICLE_SHAPES.f(law, *genes),
        ("f_index", "1"),
        layer=(layer, ValidRange(1, 10)),
        temperature_range_k=(temperature_range_k, ValidRange(0, 150, "K")),
        top_moisture_pct=(top_moisture_pct, _WATER),
        moisture_range_pct=(moisture_range_pct, ValidRange(0, 100, "%")),
        top_temperature_c=(top_temperature_c, _CELSIUS),
    )
