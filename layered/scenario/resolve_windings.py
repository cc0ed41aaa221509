"""Filling in `[[windings]]`, and what follows from them: each one's rise over its oil, and its loss."""

from itertools import combinations
from statistics import fmean

import numpy as np

from layered.common.arrays import Array
from layered.common.notes import Note
from layered.equations.thermal.profile import SHARES
from layered.equations.windings import losses_from_pairs, peak_layer, rise_over_oil
from layered.errors import ScenarioError
from layered.scenario import defaults
from layered.scenario.defaults import Additions, Draft
from layered.scenario.files import FileSeries
from layered.scenario.resolve_thermal import oil_rises
from layered.scenario.schema import Scenario, resolved
from layered.scenario.thermal import Thermal
from layered.scenario.transformer import Transformer
from layered.scenario.windings import MAX_CONDUCTOR_CELLS, Winding

FROM_HEAT_RUN = (
    "winding_rise_k",
    "gradient_k",
    "hot_spot_over_ambient_k",
    "hot_spot_factor",
    "hot_spot_height_pct",
)
"""The keys that give a winding's rises by a formula. `hot_spot_rise_k` takes the place of them all."""
_LARGEST_FACTOR = 3.0
_SAME_K = 0.05
_SAME_LOSS = 0.01


def resolve_windings(
    windings: tuple[Winding, ...], unit: Transformer, thermal: Thermal, additions: Additions
) -> tuple[Winding, ...]:
    """The windings with their defaults filled in, from a `thermal` that is resolved already."""
    _check_together(windings, unit, thermal)
    shares = _shared_out([winding.paper_share_pct for winding in windings], 100.0, 0.11)
    if shares is None:
        given = sum(winding.paper_share_pct or 0 for winding in windings)
        raise ScenarioError(
            f"The paper_share_pct of the windings add up to {given:g}. They must make 100, with a share for each winding."
        )
    has_own_losses = unit.pair_losses_kw or all(winding.load_loss_kw for winding in windings)
    if len(windings) > 2 and has_own_losses and unit.heat_run_loss_kw is None:
        text = (
            "The oil rises are taken to hold with all windings at their ratings. No heat run loads them so, and the oil "
            "then comes out too cool. Set transformer.heat_run_loss_kw to the total loss of the test."
        )
        additions.notes.append(Note("assumption", text, "the heat run's loss"))
    finished = []
    for index, (given_table, share) in enumerate(zip(windings, shares, strict=True)):
        winding = Draft(f"windings.{index}", given_table, additions)
        winding.offer({"paper_share_pct": share}, "an equal share")
        needs_rating = isinstance(winding["load"], FileSeries) and not winding["rated_current_a"]
        if needs_rating and unit.rated_power_mva:
            winding.offer({"rated_power_mva": unit.rated_power_mva}, "the unit's rating")
        _fill_rise(winding, unit, thermal)
        finished.append(winding.finish())
    return tuple(finished)


def _check_together(windings: tuple[Winding, ...], unit: Transformer, thermal: Thermal) -> None:
    if thermal.model == "dry":
        raise ScenarioError(
            "[[windings]] do not apply to a dry-type unit. Describe its hottest winding in [thermal]."
        )
    names = [winding.name.casefold() for winding in windings]
    for index, name in enumerate(names):
        if name in names[:index]:
            raise ScenarioError(
                f'windings.{index}.name repeats "{windings[index].name}". Give each winding a name of its own.'
            )
    if len(windings) * unit.layers > MAX_CONDUCTOR_CELLS:
        raise ScenarioError(
            f"transformer.layers can be at most {MAX_CONDUCTOR_CELLS // len(windings)} with {len(windings)} windings."
        )
    tapped = [index for index, winding in enumerate(windings) if winding.tap_step_pct is not None]
    if len(tapped) > 1:
        raise ScenarioError(f"windings.{tapped[1]}.tap_step_pct: only one winding can be tapped. Remove one.")
    if unit.tap_losses_kw and len(windings) > 1 and not tapped:
        raise ScenarioError(
            "transformer.tap_losses_kw needs to know the tapped winding. Give that winding its tap_step_pct."
        )


def _fill_rise(winding: Draft[Winding], unit: Transformer, thermal: Thermal) -> None:
    if winding["hot_spot_rise_k"] is not None:
        winding.refuse(FROM_HEAT_RUN, f"beside {winding.name}.hot_spot_rise_k, which gives the whole profile")
        return
    winding.refuse_both("gradient_k", "winding_rise_k")
    winding.refuse_both("hot_spot_over_ambient_k", "hot_spot_factor")
    cooling, reported = unit.classes[-1], winding["hot_spot_over_ambient_k"]
    factor = defaults.hot_spot_factor(cooling)
    if reported is None:
        winding.offer({"hot_spot_factor": factor}, "IEC 60076-7")
    winding.offer({"hot_spot_height_pct": 100.0}, "the top, as the guides have it")
    if not winding.given & {"gradient_k", "winding_rise_k"}:
        usual = defaults.BY_COOLING[cooling]["hot_spot_rise_k"] / factor
        winding.offer({"gradient_k": usual}, f"IEC 60076-7, {cooling}")
        text = f"Winding {winding['name']} has no rise, so the guide's gradient of {usual:.3g} K is assumed."
        advice = f"Set {winding.name}.winding_rise_k from the heat-run report."
        winding.assume("the guide's winding gradient", f"{text} {advice}")
    elif gradient(winding.finish(), thermal, unit) <= 0:
        raise ScenarioError(
            f"{winding.name}.winding_rise_k ({winding['winding_rise_k']:g}) must be above the mean oil's rise of "
            f"{fmean(_rated_oil_rises(thermal, unit)):g} K: a winding cannot be cooler than its oil. Give the unit's own "
            f"thermal.top_oil_rise_k and bottom_oil_rise_k, or {winding.name}.gradient_k for a rise over the oil."
        )
    check = _against_the_guides_factor if reported is None else _check_reported_hot_spot
    winding.additions.notes += check(winding, thermal, unit)


def _against_the_guides_factor(winding: Draft[Winding], thermal: Thermal, unit: Transformer) -> list[Note]:
    """Say what H comes to over the top oil, from which the guides and test reports count it."""
    table = winding.finish()
    below_top = _rated_oil_rises(thermal, unit)[0] - _oil_at_peak(table, thermal, unit)
    if below_top < _SAME_K:
        return []
    factor, g = resolved(table.hot_spot_factor), gradient(table, thermal, unit)
    text = (
        f"The hot-spot factor of {table.name}, {factor:.3g}, counts from its own layer's oil; over the top oil, as in "
        f"the guides, it is {factor - below_top / g:.2f}. A report's hot-spot rise belongs in "
        f"{winding.name}.hot_spot_over_ambient_k."
    )
    may_be_a_reports = "hot_spot_factor" in winding.given and not thermal.fitted_load_pu
    return [Note("warning" if may_be_a_reports else "assumption", text, "the hot-spot factor")]


def _check_reported_hot_spot(winding: Draft[Winding], thermal: Thermal, unit: Transformer) -> list[Note]:
    """Refuse a reported hot spot that its layer cannot have, and warn where another layer exceeds it."""
    table, key = winding.finish(), f"{winding.name}.hot_spot_over_ambient_k"
    reported, g = resolved(table.hot_spot_over_ambient_k), gradient(table, thermal, unit)
    factor, oil = hot_spot_factor(table, thermal, unit), _oil_at_peak(table, thermal, unit)
    if not 1 - 1e-9 <= factor <= _LARGEST_FACTOR:
        raise ScenarioError(
            f"{key} must be from {oil + g:.1f} to {oil + _LARGEST_FACTOR * g:.1f}, not {reported:g}, with the oil at its "
            f"height {oil:.1f} K over the ambient and a gradient of {g:.3g} K.",
            key=key,
        )
    rises = _oil_profile(thermal, unit) + rise_over_oil(
        unit.layers, g, factor, resolved(table.hot_spot_height_pct)
    )
    if rises.max() < reported + _SAME_K:
        return []
    text = (
        f"{key} is {reported:g}, but warmer oil takes layer {rises.argmax() + 1} to {rises.max():.1f} K. "
        "Check the hot spot's height and the winding's rise."
    )
    return [Note("warning", text, "a layer above the reported hot spot")]


def _oil_profile(thermal: Thermal, unit: Transformer) -> Array:
    """The rise of each layer's oil over the ambient at rated load."""
    top, bottom = _rated_oil_rises(thermal, unit)
    share = SHARES[resolved(thermal.profile)](np.arange(1, unit.layers + 1), unit.layers)
    return np.asarray(bottom + share * (top - bottom))


def _oil_at_peak(winding: Winding, thermal: Thermal, unit: Transformer) -> float:
    return float(
        _oil_profile(thermal, unit)[peak_layer(unit.layers, resolved(winding.hot_spot_height_pct)) - 1]
    )


def hot_spot_factor(winding: Winding, thermal: Thermal, unit: Transformer) -> float:
    """The winding's H, whether it was given as such or through the hot spot's rise over the ambient."""
    if winding.hot_spot_over_ambient_k is None:
        return resolved(winding.hot_spot_factor)
    over_oil = winding.hot_spot_over_ambient_k - _oil_at_peak(winding, thermal, unit)
    return over_oil / gradient(winding, thermal, unit)


def _rated_oil_rises(thermal: Thermal, unit: Transformer) -> tuple[float, float]:
    """The top-oil and bottom-oil rises with all the cooling running."""
    return oil_rises(thermal.stages[-1] if thermal.stages else thermal, unit.layers)


def gradient(winding: Winding, thermal: Thermal, unit: Transformer) -> float:
    """The winding's gradient g over the mean oil, whether it was given as such or through the winding's rise."""
    return winding.gradient_k or resolved(winding.winding_rise_k) - fmean(_rated_oil_rises(thermal, unit))


def _shared_out(parts: list[float | None], total: float, slack: float) -> list[float] | None:
    """The parts of a total, of which those not given share the rest equally, or None if they cannot add up."""
    rest, open_parts = total - sum(part or 0 for part in parts), parts.count(None)
    if rest <= 0 if open_parts else abs(rest) > slack:
        return None
    return [rest / open_parts if part is None else part for part in parts]


def winding_losses(scenario: Scenario) -> list[float]:
    """The load loss of each winding at its own rating, in kW. The list is empty where the nameplate does not give them."""
    unit, windings = scenario.transformer, scenario.windings or ()
    if unit.pair_losses_kw:
        return _from_pairs(unit, windings)
    own = [winding.load_loss_kw for winding in windings] or [None]
    if unit.load_loss_kw is None:
        return [] if None in own else list(map(resolved, own))
    if (losses := _shared_out(own, unit.load_loss_kw, _SAME_LOSS * unit.load_loss_kw)) is None:
        raise ScenarioError(
            f"The load_loss_kw of the windings add up to {sum(filter(None, own)):g} kW, and transformer.load_loss_kw is "
            f"{unit.load_loss_kw:g}. The unit's loss is the sum over all its windings."
        )
    return losses


def _from_pairs(unit: Transformer, windings: tuple[Winding, ...]) -> list[float]:
    key, pairs = "transformer.pair_losses_kw", resolved(unit.pair_losses_kw)
    if len(windings) != 3:
        raise ScenarioError(
            f"{key} is for three [[windings]], not {len(windings)}. Give transformer.load_loss_kw."
        )
    for index, winding in enumerate(windings):
        if winding.load_loss_kw:
            raise ScenarioError(f"Give {key} or windings.{index}.load_loss_kw, not both.")
        if not winding.rated_power_mva:
            raise ScenarioError(
                f"{key} needs windings.{index}.rated_power_mva: a pair is tested at its smaller rating."
            )
    spellings = [
        (f"{first.name}-{second.name}", f"{second.name}-{first.name}")
        for first, second in combinations(windings, 2)
    ]
    wanted = ", ".join(names[0] for names in spellings)
    for name in pairs:
        if not any(name in names for names in spellings):
            raise ScenarioError(f"{key}.{name} is not a pair of these windings. The pairs are {wanted}.")
    found = [[pairs[name] for name in names if name in pairs] for names in spellings]
    if any(len(losses) != 1 for losses in found):
        raise ScenarioError(f"{key} needs each of {wanted}, once.")
    losses = losses_from_pairs(
        [resolved(winding.rated_power_mva) for winding in windings], [loss for (loss,) in found]
    )
    if sum(losses) <= 0:
        raise ScenarioError(f"{key} gives no loss at the windings' ratings. Check the pairs and the ratings.")
    stated, known = unit.load_loss_kw, [sum(losses), *pairs.values()]
    if stated and min(abs(loss / stated - 1) for loss in known) > _SAME_LOSS:
        raise ScenarioError(
            f"transformer.load_loss_kw ({stated:g}) is neither a pair's loss nor the {sum(losses):.4g} kW that "
            f"{key} gives in all. Remove it."
        )
    return losses
