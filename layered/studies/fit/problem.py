"""The least-squares problem of a unit and its records, and the estimates that come out of it."""

from collections.abc import Collection
from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layered.common.arrays import Array
from layered.common.progress import Progress
from layered.errors import OverheatedError, ScenarioError
from layered.scenario.resolve_thermal import FROM_MASSES, oil_rises
from layered.scenario.resolve_windings import gradient, hot_spot_factor
from layered.scenario.schema import Scenario, origin, resolved
from layered.solvers.model import build_model
from layered.solvers.solve import Solver
from layered.studies.fit import parameters as kinds
from layered.studies.fit.parameters import (
    CoolingTable,
    Estimate,
    FittedKey,
    Parameter,
    ParameterKind,
    cooling_tables,
    is_given,
    qualified,
    with_values,
)
from layered.studies.fit.regression import Prior, Regression, regress
from layered.studies.fit.response import SensorTemperatures, responses
from layered.studies.fit.sensors import Sensor, SensorReadings

_IEC_OIL, _IEC_WINDING, _IEC_FLOW = "k11·τ (min)", "k22·τw (min)", "τ/k22 (min)"
"""The temperatures show only these three combinations of the four constants of `iec`, so τ is kept."""
_TAU, _TAU_W = "oil_time_constant_min", "winding_time_constant_min"
_TOP, _BOTTOM = "top_oil_rise_k", "bottom_oil_rise_k"
_RISE = "hot_spot_rise_k"
LIGHT_LOAD_PU = 0.75
_OFFSET_SPREAD_K = 5.0
_NARROWED = 0.9  # a record that leaves more of a prior's spread than this does not show the parameter
_IMPOSSIBLE_K = 1e3
_LEAST_LOAD_PU = 0.1


class CoolingParameters:
    """The parameters of `[thermal]` or of one cooling stage that the sensors show, and the keys that follow."""

    def __init__(
        self, scenario: Scenario, table: CoolingTable, oils: Collection[str], on_paper: bool
    ) -> None:
        """`oils` are the oil sensors, and `on_paper` says whether any sensor is on a winding."""
        self.scenario, self.table = scenario, table
        self.rises = oil_rises(table.constants, scenario.transformer.layers)
        self.parameters: list[Parameter] = []
        constants, model = table.constants, scenario.thermal.model
        tau, tau_w = resolved(constants.oil_time_constant_min), resolved(constants.winding_time_constant_min)

        if "top_oil" in oils:
            self._add(_TOP, kinds.TOP_OIL_RISE)
        if "bottom_oil" in oils:
            self._add(_BOTTOM, kinds.BOTTOM_OIL_RISE, self.rises[1])
        if model == "iec":
            lag = kinds.OIL_LAG._replace(bounds=(tau / 20, 20 * tau))
            self._add(_IEC_OIL, lag, resolved(constants.k11) * tau, (_TAU, "k11"))
        else:
            self._add(_TAU, kinds.OIL_LAG)
        self._add("oil_exponent", kinds.OIL_EXPONENT)
        # In `bottom_oil` the top oil follows the winding's heat, too.
        if on_paper or (model == "bottom_oil" and len(oils) > 1):
            self._add("winding_exponent", kinds.WINDING_EXPONENT)
            if model == "iec":
                k22 = resolved(constants.k22)
                self._add(_IEC_WINDING, kinds.WINDING_LAG, k22 * tau_w, (_TAU_W,))
                self._add("k21", kinds.OVERSHOOT)
                flow = kinds.FLOW_LAG._replace(bounds=(tau / 10, 5 * tau))
                self._add(_IEC_FLOW, flow, tau / k22, (_TAU, "k22"))
            else:
                self._add(_TAU_W, kinds.WINDING_LAG)

    def _add(
        self, name: str, kind: ParameterKind, value: float | None = None, keys: tuple[str, ...] = ()
    ) -> None:
        """Add a parameter, unless the model has no such constant. `keys` are those that make up its value."""
        if (value := getattr(self.table.constants, name) if value is None else value) is not None:
            own = all(map(self._is_given, keys or (name,)))
            self.parameters.append(Parameter(name, value, kind, own, self.table.name))

    def _is_given(self, key: str) -> bool:
        return is_given(self.scenario, f"{self.table.key}.{key}")

    def settings(self, values: dict[str, float]) -> dict[str, FittedKey]:
        """The keys for those of its parameters that are in `values`."""
        constants = self.table.constants
        found = {p.key: FittedKey(values[p.name], (p.name,)) for p in self.parameters if p.name in values}
        tau = resolved(constants.oil_time_constant_min)
        if oil := found.pop(_IEC_OIL, None):
            found["k11"] = oil._replace(value=float(np.clip(oil.value / tau, 0.05, 20)))
        if found.keys() & {_IEC_WINDING, _IEC_FLOW}:
            k22, tau_w = resolved(constants.k22), resolved(constants.winding_time_constant_min)
            flow = found.pop(_IEC_FLOW, FittedKey(tau / k22))
            winding = found.pop(_IEC_WINDING, FittedKey(k22 * tau_w))
            found["k22"] = flow._replace(value=tau / flow.value)
            tau_w = float(np.clip(winding.value * flow.value / tau, 0.01, 1000))
            found[_TAU_W] = FittedKey(tau_w, winding.follows + flow.follows)
        if found.keys() & {_TOP, _BOTTOM}:
            found |= self._rises(found.get(_TOP), found.get(_BOTTOM))
        # A time constant that came from the masses would otherwise move with the rises.
        for key in (_TAU, _TAU_W):
            if origin(self.scenario).defaults.get(f"{self.table.key}.{key}", "").startswith(FROM_MASSES):
                found.setdefault(key, FittedKey(getattr(constants, key)))
        return {f"{self.table.key}.{key}": setting for key, setting in found.items()}

    def _rises(self, top: FittedKey | None, bottom: FittedKey | None) -> dict[str, FittedKey]:
        """A rise that is not measured keeps its share of the other, unless the scenario gives it."""
        old_top, old_bottom = self.rises
        if top is None:
            measured = resolved(bottom)
            top = FittedKey(old_top)
            if old_bottom and not self._is_given(_TOP):
                top = measured._replace(value=float(np.clip(old_top * measured.value / old_bottom, 1, 200)))
        if bottom is None:
            is_kept = self.table.constants.g is None and self._is_given(_BOTTOM)
            bottom = (
                FittedKey(old_bottom) if is_kept else top._replace(value=old_bottom * top.value / old_top)
            )
        if bottom.value > 0.99 * top.value:
            bottom = FittedKey(0.99 * top.value, top.follows + bottom.follows)
        found = {_TOP: top, _BOTTOM: bottom}
        if self.table.key == "thermal" and (winding := self.scenario.thermal.winding_rise_k):
            # `pierce` has the mean winding over the ambient. It keeps its gradient.
            moved = fmean((top.value, bottom.value)) - fmean(self.rises)
            found["winding_rise_k"] = FittedKey(winding + moved, tuple({*top.follows, *bottom.follows}))
        return found


class WindingParameters:
    """The parameters of the windings that the sensors show, and the keys that follow from them.

    A winding described by g and H gets those fitted, or with probes in three layers its whole profile.
    Any other gets its rise in each layer that has a sensor. The hottest spot of several windings scales all
    those that have no probe. These values hold with all the cooling running, and each lesser stage has its own
    largest rise.
    """

    def __init__(self, scenario: Scenario, sensors: list[Sensor]) -> None:
        self.scenario, self.parameters = scenario, list[Parameter]()
        self.windings, self.tables = scenario.windings or (), cooling_tables(scenario)
        model = build_model(scenario)
        self.lesser = [(table, model.cooling(i).hot_spot_rise) for i, table in enumerate(self.tables[:-1])]
        """Each stage below the last, with its largest rise."""
        peaks = np.array([coil.rise for coil in model.coils(len(self.tables) - 1)])
        self.rises = peaks[:, None] * model.rise_shape.reshape(-1, model.layers)
        self.probe_rises: dict[int, dict[int, str]] = {}
        """The name of the parameter that is the rise at each probe, by winding and layer."""
        self.formulas: dict[int, tuple[str, str]] = {}
        """The names of the parameters g and H, by winding."""
        self.unprobed: list[int] = []
        for index in range(len(self.rises)):
            if layers := sorted({resolved(s.layer) for s in sensors if s.winding == index}):
                self._add_winding(index, layers)
            elif any(not sensor.is_oil and sensor.winding is None for sensor in sensors):
                self.unprobed.append(index)
        if self.unprobed:
            own = all(map(self._is_given, self.unprobed))
            self._add(_RISE, self.rises[self.unprobed].max(), kinds.HOT_SPOT_RISE, own, "")
        if not self.parameters:
            self.lesser = []
        for table, rise in self.lesser:
            own = table.constants.hot_spot_rise_k is not None and is_given(scenario, f"{table.key}.{_RISE}")
            self._add(_RISE, rise, kinds.HOT_SPOT_RISE, own, table.name)

    def _add(self, key: str, value: float, kind: ParameterKind, own: bool, owner: str) -> str:
        self.parameters.append(Parameter(key, float(value), kind, own, owner))
        return self.parameters[-1].name

    def _is_given(self, index: int) -> bool:
        key = f"windings.{index}.gradient_k" if self.windings else f"{self.tables[-1].key}.{_RISE}"
        return is_given(self.scenario, key)

    def _has_formula(self, index: int) -> bool:
        return bool(self.windings) and self.windings[index].hot_spot_rise_k is None

    def _gradient(self, index: int) -> float:
        """g as the model has it, which a rise given for the last stage scales."""
        winding = self.windings[index]
        if self.tables[-1].constants.hot_spot_rise_k is None:
            return gradient(winding, self.scenario.thermal, self.scenario.transformer)
        return float(self.rises[index].max() / self._factor(index))

    def _factor(self, index: int) -> float:
        return hot_spot_factor(self.windings[index], self.scenario.thermal, self.scenario.transformer)

    def _add_winding(self, index: int, layers: list[int]) -> None:
        owner, own = (self.windings[index] if self.windings else self.tables[-1]).name, self._is_given(index)
        if self._has_formula(index) and len(layers) < 3:
            factor = self._factor(index)
            own_factor = is_given(self.scenario, f"windings.{index}.hot_spot_factor")
            self.formulas[index] = (
                self._add("gradient_k", self._gradient(index), kinds.GRADIENT, own, owner),
                self._add("hot_spot_factor", factor, kinds.HOT_SPOT_FACTOR, own_factor, owner),
            )
            return
        # A heat run shows a winding's mean, and so says little of any one of several heights.
        own = own and len(layers) == 1
        self.probe_rises[index] = {}
        for layer in layers:
            key, rise = (
                f"{_RISE} of layer {layer}" if len(layers) > 1 else _RISE,
                self.rises[index, layer - 1],
            )
            self.probe_rises[index][layer] = self._add(key, rise, kinds.HOT_SPOT_RISE, own, owner)

    def objections(self, values: dict[str, float]) -> list[str | None]:
        """Object to a hot spot that is not believable, though its g and its H may each be."""
        found, values = [], {parameter.name: parameter.value for parameter in self.parameters} | values
        for index, (mean, factor) in self.formulas.items():
            peak = Parameter("", self.rises[index].max(), kinds.HOT_SPOT_RISE, of=self.windings[index].name)
            found.append(peak.objection(values[mean] * values[factor]))
        return found

    def settings(self, values: dict[str, float]) -> dict[str, FittedKey]:
        """The keys for those of its parameters that are in `values`, and those that must not move with them."""
        found: dict[str, FittedKey] = {}
        if not values:
            return found
        for index in range(len(self.rises)):
            found |= self._winding_settings(index, values)
        for table, rise in self.lesser:
            name = qualified(table.name, _RISE)
            found[f"{table.key}.{_RISE}"] = (
                FittedKey(values[name], (name,)) if name in values else FittedKey(rise)
            )
        if self.scenario.thermal.stages:
            last = f"{self.tables[-1].key}.{_RISE}"
            if self.windings:
                found[last] = FittedKey(None)
            elif shape := found.get(f"thermal.{_RISE}"):
                found[last] = shape._replace(value=float(np.max(shape.value)))
        return found

    def _winding_settings(self, index: int, values: dict[str, float]) -> dict[str, FittedKey]:
        table = f"windings.{index}" if self.windings else "thermal"
        scale, follows = 1.0, tuple[str, ...]()
        if index in self.unprobed and _RISE in values:
            scale, follows = values[_RISE] / self.rises[self.unprobed].max(), (_RISE,)
        if fitted := tuple(name for name in self.probe_rises.get(index, {}).values() if name in values):
            return {f"{table}.{_RISE}": FittedKey(_plain(self._profile(index, values)), fitted)}
        if not self._has_formula(index):
            rises = FittedKey(_plain(scale * self.rises[index]), follows)
            return {f"{table}.{_RISE}": rises} if self.windings else {}
        # g is always written, since a rise over the ambient would move it with the oil.
        found = {f"{table}.gradient_k": FittedKey(scale * self._gradient(index), follows)}
        if self.windings[index].hot_spot_over_ambient_k:  # and so is H, for the same reason
            found[f"{table}.hot_spot_factor"] = FittedKey(self._factor(index))
        for key, name in zip(("gradient_k", "hot_spot_factor"), self.formulas.get(index, ()), strict=False):
            if name in values:
                found[f"{table}.{key}"] = FittedKey(values[name], (name,))
        return found

    def _profile(self, index: int, values: dict[str, float]) -> Array:
        """The rises run straight between the probes. Beyond the outermost, the starting shape is scaled to meet them."""
        start, probe_rises = self.rises[index], self.probe_rises[index]
        at = np.array(list(probe_rises)) - 1
        known = [values.get(name, start[layer - 1]) for layer, name in probe_rises.items()]
        rises = np.interp(np.arange(start.size), at, known)
        for beyond, end in ((slice(at[0]), at[0]), (slice(at[-1] + 1, None), at[-1])):
            if start[end]:
                rises[beyond] *= start[beyond] / start[end]
        return np.asarray(rises.clip(max=200))


def _plain(rises: Array) -> float | list[float]:
    return float(rises[0]) if np.ptp(rises) < 1e-9 else rises.tolist()


class FitSolution(NamedTuple):
    """The estimates of a fit to records, and the offset of each sensor."""

    estimates: list[Estimate]
    offsets: Array
    offset_half_widths: Array
    converged: bool = True
    disputed: tuple[str, ...] = ()
    """The parameters on which restarts that never settled disagree."""

    @property
    def values(self) -> dict[str, float]:
        return {estimate.name: estimate.value for estimate in self.estimates if estimate.is_fixed}


@dataclass
class FitProblem:
    """The least-squares problem of a unit and its records."""

    unit: Scenario
    readings: SensorReadings
    sensors: list[Sensor]
    solver: Solver
    parts: list[CoolingParameters | WindingParameters] = field(default_factory=list)
    progress: Progress | None = None
    trials: int = 0

    @property
    def parameters(self) -> list[Parameter]:
        return [parameter for part in self.parts for parameter in part.parameters]

    @property
    def _has_thermostat(self) -> bool:
        """Whether the model's own temperatures switch its cooling, so that a parameter can add or remove a start."""
        is_recorded = self.readings.stretches[0].case.forcing.cooling_stage.size > 0
        return not is_recorded and any(
            stage.on_above_c is not None for stage in self.unit.thermal.stages or ()
        )

    def settings(self, values: dict[str, float]) -> dict[str, FittedKey]:
        return {key: setting for part in self.parts for key, setting in part.settings(values).items()}

    def modelled(self, values: dict[str, float]) -> Array:
        """The temperatures that the unit shows with these values: a row for each sensor, without its offset."""
        unit = with_values(self.unit, {key: setting.value for key, setting in self.settings(values).items()})
        stretches = [(case.forcing, kept) for case, kept in self.readings.stretches]
        runs = responses(unit, stretches, self.solver)
        return np.hstack([[_seen_by(sensor, run)[1:] for sensor in self.sensors] for run in runs])

    def solve(self, with_offsets: bool) -> FitSolution:
        """Fit every parameter to learn which the record shows, and then those alone. The rest keep their values.

        The oil is then fitted to the oil's sensors alone, and the paper after it, so that a probe's assumed
        height cannot bend the oil. No interval is narrower than in the first fit, which allows for all that is
        not known. An offset that it cannot tell from 0 stays 0, except at light load, where a small one would
        pass for a great rise.
        """
        parameters, offsets = self.parameters, np.zeros((2, len(self.sensors)))
        found = {
            p.name: Estimate(p.name, p.value, p.value, "kept: the record does not show it", is_fixed=False)
            for p in parameters
        }
        usable = self.readings.usable
        if not usable.any():
            return FitSolution(list(found.values()), offsets[0], offsets[1])
        fit = whole = self._regress(parameters, {}, usable, with_offsets)
        margins = whole.half_width[len(parameters) :]
        is_loaded = self.readings.load_range()[1] >= LIGHT_LOAD_PU
        trusts_zeros = with_offsets and is_loaded and bool((np.abs(whole.offsets) < margins).all())
        shown = {parameters[index]: index for index in _shown(parameters, whole)}
        values = {parameter.name: float(whole.values[index]) for parameter, index in shown.items()}
        is_oil = usable & np.array([sensor.is_oil for sensor in self.sensors])
        oil, paper = ([p for p in shown if p.kind.of_oil == wanted] for wanted in (True, False))
        is_split = paper and (is_oil != usable).any()
        for free, sensors in [(oil, is_oil), (paper, usable)] if is_split else [(list(shown), usable)]:
            if free and (trusts_zeros or len(free) < len(parameters)):
                fit = self._regress(free, values, sensors, with_offsets and not trusts_zeros)
            for parameter, value, half in zip(free, fit.values.tolist(), fit.half_width, strict=False):
                values[parameter.name] = value
                widest = max(half, whole.half_width[shown[parameter]])
                found[parameter.name] = _estimate(parameter, value, widest)
        if with_offsets:
            offsets[0, usable], offsets[1, usable] = 0.0 if trusts_zeros else fit.offsets, margins
        disputed = tuple(parameter.name for parameter, index in shown.items() if whole.disputed[index])
        return FitSolution(
            list(found.values()), offsets[0], offsets[1], whole.converged and fit.converged, disputed
        )

    def _regress(
        self, free: list[Parameter], others: dict[str, float], sensors: NDArray[np.bool_], with_offsets: bool
    ) -> Regression:
        measured, names = self.readings.measured, [parameter.name for parameter in free]
        used = np.isfinite(measured) & ~self.readings.held_out & sensors[:, None]

        def residuals(values: Array) -> Array:
            self.trials += 1
            if self.progress:
                self.progress("Fitting", self.trials, max(50 * len(free), self.trials + 10))
            try:
                modelled = self.modelled(others | dict(zip(names, values.tolist(), strict=True)))
            except (OverheatedError, ScenarioError):  # no unit has these values together
                return np.full(used.sum(), _IMPOSSIBLE_K)
            return np.asarray((modelled - measured)[used])

        (sensor, time), rank = np.nonzero(used), np.cumsum(used.any(axis=0))
        start, spread, low, high = np.array([(p.centre, p.spread, *p.kind.bounds) for p in free]).T
        # The equations hold worst far from the load they are stated for, so light load says less of rated load.
        highest = float(np.clip(self.readings.load_range()[1], _LEAST_LOAD_PU, 1.0))
        reach = np.array([highest if parameter.kind.is_rated else 1.0 for parameter in free])
        offset_spread = _OFFSET_SPREAD_K if with_offsets else 0.0
        prior = Prior(spread, reach, np.unique(sensor, return_inverse=True)[1], offset_spread)
        bounds = np.minimum(low, start), np.maximum(high, start)
        earlier = np.array([others[name] for name in names]) if others and self._has_thermostat else None
        when = rank[time] / rank[-1]
        return regress(
            residuals, start, *bounds, when, prior, has_jumps=self._has_thermostat, resume_from=earlier
        )


def _estimate(parameter: Parameter, value: float, half_width: float) -> Estimate:
    low, high = np.clip(value * np.exp([-half_width, half_width]), *parameter.kind.bounds)
    source = f"fitted to the records; 95 % interval {low:.4g} to {high:.4g}"
    return Estimate(parameter.name, parameter.value, value, source, low, high)


def _seen_by(sensor: Sensor, temperatures: SensorTemperatures) -> Array:
    if sensor.is_oil:
        return temperatures.top_oil if sensor.name == "top_oil" else temperatures.bottom_oil
    if sensor.winding is None or sensor.layer is None:
        return temperatures.hot_spot()
    return temperatures.paper[:, sensor.winding, sensor.layer - 1]


def _shown(parameters: list[Parameter], fit: Regression) -> list[int]:
    """The indices of the parameters that the record shows.

    The least known is set aside first, since that can leave well known another that it was confounded with.
    """
    shown, offsets = list(range(len(parameters))), list(range(len(parameters), len(fit.precision)))
    spreads = np.array([parameter.spread for parameter in parameters])
    while shown:
        covariance = np.linalg.inv(fit.precision[np.ix_(shown + offsets, shown + offsets)])
        left = np.sqrt(np.diag(covariance)[: len(shown)]) / spreads[shown]
        if left.max() <= _NARROWED:
            break
        del shown[int(left.argmax())]
    return shown
