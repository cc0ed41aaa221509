"""A run's answer in a few sentences: the life and then the layer, unless a lower layer leads."""

import xarray as xr

from layered.outputs.outlook import if_moisture_assumed, if_older_than_its_paper
from layered.outputs.provenance import stored_scenario
from layered.outputs.wording import (
    NOT_LIMITING,
    end_of_life_text,
    f_text,
    is_limiting,
    layer_text,
    life_text,
    metres,
    more,
    number,
    percent,
    years,
)
from layered.studies.run.outlook import Outlook, aging_rate
from layered.studies.run.peaks import Peaks
from layered.studies.run.reasons import Lead
from layered.studies.run.windings import critical_name, stacked


def verdict(result: xr.Dataset, outlook: Outlook, lead: Lead | None, peaks: Peaks | None) -> str:
    life = [life_sentence(result, outlook), *if_older_than_its_paper(result), *_other_cell(result, outlook)]
    if peaks:
        life.append(f"Just {peaks.length} did {percent(peaks.share)} of the aging.")
    layer = [_layer(result)]
    if lead and not lead.lasts:
        state = "is fading" if lead.is_fading else "rests on water that has yet to settle"
        layer.append(f"That lead {state}, and has cost {number(lead.extra_h)} h of life.")
    return " ".join([*layer, *life] if lead else [*life, *layer]) + if_moisture_assumed(result)


def life_sentence(result: xr.Dataset, outlook: Outlook) -> str:
    text = _life_of_paper(result, outlook)
    return text if "paper_moisture" in result else text.replace("paper", "insulation")


def _life_of_paper(result: xr.Dataset, outlook: Outlook) -> str:
    end_dp = stored_scenario(result)["aging"]["end_dp"]
    moment = end_of_life_text(outlook.years, outlook.start)
    if outlook.years == 0:
        return f"The paper starts at or below DP {end_dp:g}, the end of its life."
    later = ""
    if outlook.other_years is not None and is_limiting(outlook.other_years):
        later = f"at the rate {outlook.other_basis} it has only {years(outlook.other_years)} left."
    if not is_limiting(outlook.years):
        if later:
            return f"At the run's mean rate the paper lasts {life_text(outlook.years)}, but {later}"
        return f"At this aging rate, {number(aging_rate(result), 2)}, {NOT_LIMITING}."
    if as_of := stored_scenario(result)["aging"].get("as_of"):
        lasts = f"the paper lasts {years(outlook.years)} from {as_of:%Y-%m-%d}: it reaches DP {end_dp:g} {moment}."
        return f"At this rate {lasts}" + f" But after this run, {later}" * bool(later)
    if outlook.years_left == 0:
        into = f", {years(outlook.years)} into the run" * (outlook.date is not None)
        return f"The paper reaches DP {end_dp:g}, the end of its life, {moment}{into}."
    if outlook.date is not None:
        until = f": it reaches DP {end_dp:g} {moment}"
    else:
        until = f", {years(outlook.years)} from the start" * (outlook.years - outlook.years_left >= 1.9)
    left = f"the paper has {years(outlook.years_left)} left{until}."
    return f"At the run's mean rate {left} But {later}" if later else f"At this rate {left}"


def _other_cell(result: xr.Dataset, outlook: Outlook) -> list[str]:
    start = stacked(result, "degree_of_polymerization")[:, 0]
    is_critical = (outlook.winding, outlook.layer) == (critical_name(result), int(result["critical_layer"]))
    if is_critical or start.max() - start.min() < 0.5:
        return []
    return [f"That is set by {layer_text(outlook.winding, outlook.layer)}, which started with a lower DP."]


def _layer(result: xr.Dataset) -> str:
    layer, layers, f = int(result["critical_layer"]), result.sizes["layer"], float(result["f_index"])
    height, name = metres(float(result["height"][layer - 1])), critical_name(result)
    second = int(result["total_loss_of_life"].values[:-1].argmax()) + 1
    if name:
        against = f"{more(1 / f)} its top layer" if layer < layers else f"{more(f)} its layer {second}"
        return f"Winding {name} aged fastest, in layer {layer} of {layers}, {height} up: {against} (F = {f_text(f)})."
    if layer < layers:
        return f"Layer {layer} of {layers}, {height} up, aged {more(1 / f)} the top layer (F = {f_text(f)})."
    if f < 1 + 1e-6:
        return f"The top layer, {layers} of {layers}, aged as much as any other (F = 1.00)."
    return f"The top layer, {layers} of {layers}, aged fastest: {more(f)} layer {second} (F = {f_text(f)})."
