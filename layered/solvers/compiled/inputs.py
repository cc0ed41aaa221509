"""The cooling stage in use, and what a step's inputs come to under it."""

from layered.equations.elementary import each, minimum
from layered.equations.thermal.common import Drive
from layered.solvers.compiled.heat import cooling_of
from layered.solvers.compiled.jit import inlined
from layered.solvers.compiled.loops import fetch_ahead, over
from layered.solvers.compiled.vectors import WIDTH
from layered.solvers.compiled.workspace import Record
from layered.solvers.forcing import Forcing, drive_in, heating_in, load_in
from layered.solvers.model import Model

_DRIVE = len(Drive._fields)


@inlined
def use_stage(model: Model, work: Record, stage: int) -> None:
    work.chain_hours, work.table_hours, work.ahead_from = 0.0, 0.0, -WIDTH
    for i in each(work.cooling.size):
        work.cooling[i] = model.stages[stage, i]
    for i in range(model.stage_constants.shape[1]):
        work.own[i] = model.stage_constants[stage, i]
    for i in each(model.stage_coils.shape[1]):
        work.coils[i] = model.stage_coils[stage, i]


@inlined
def _look_ahead(model: Model, forcing: Forcing, first: int, work: Record) -> None:
    """The powers of the load cost no more for a vector of steps than for one."""
    work.ahead_from, cooling = first, cooling_of(work.cooling, 0)
    for n in over(WIDTH):
        steps = minimum(first - 1 + work.number[n], forcing.hours.size - 1)
        work.loads_ahead[n] = load_in(forcing, steps)
        for w in each(work.windings):
            work.heating_ahead[w * WIDTH + n] = heating_in(model, forcing, steps, w, cooling)
        drive = drive_in(model, forcing, steps, cooling, work.heating_ahead[n])
        for i in range(_DRIVE):
            work.drives_ahead[i * WIDTH + n] = drive[i]


@inlined
def use_step(model: Model, forcing: Forcing, step: int, work: Record) -> None:
    for series in (forcing.hours, forcing.load, forcing.ambient):
        fetch_ahead(series, step)
    if step >= work.ahead_from + WIDTH:
        _look_ahead(model, forcing, step, work)
    ahead = max(step - work.ahead_from, 0)
    work.load = work.loads_ahead[ahead]
    for w in each(work.windings):
        work.heating[w] = work.heating_ahead[w * WIDTH + ahead]
    for i in range(_DRIVE):
        work.drive[i] = work.drives_ahead[i * WIDTH + ahead]
