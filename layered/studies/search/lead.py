"""What becomes of a lower layer's lead over the top, if a run's inputs go on repeating."""

from dataclasses import dataclass

import numpy as np

from layered.case import Case, prepare
from layered.common.arrays import Array
from layered.equations.elementary import HOURS_PER_YEAR
from layered.equations.index import f_index
from layered.errors import LayeredError
from layered.inputs.sources import Sources
from layered.loading import variant
from layered.solvers.state import Rows
from layered.studies.run.dataset import plan_rows

_HORIZON_H = 10 * HOURS_PER_YEAR
_MOST_STEPS = 2_000_000
_HOLDING = 0.9  # a lead that keeps this share of its rate from one stretch of years to the next is not fading


@dataclass(frozen=True)
class LeadCourse:
    hours: float
    """From the start until the top has lost as much life as any layer, or as far as was looked."""
    ends: bool
    largest_h: float | None = None
    """The most by which a lower layer's loss of life is ahead of the top's within that time."""
    lasting_f: float | None = None
    """F in the second half of that time, where the lead neither ends nor fades and its winding stays critical."""


def course_of_lead(case: Case, sources: Sources) -> LeadCourse:
    """Within the winding that is critical in the run itself."""
    duration = float(case.series.hours.sum())
    horizon = min(max(_HORIZON_H, 2 * duration), _MOST_STEPS * duration / case.series.hours.size)
    course, winding = (
        LeadCourse(duration, False),
        case.critical_winding(case.solve("compiled").layers["loss_h"][0]),
    )
    while course.hours < horizon:
        trial = max(min(8 * course.hours, horizon), 1e-3 * HOURS_PER_YEAR)
        try:
            hours, cells = _longer_run(case, sources, trial)
        except LayeredError:  # a growing load can overheat the unit
            break
        loss = case.by_winding(cells)[:, winding]
        ahead = loss[:, :-1].max(axis=1) - loss[:, -1]
        if (behind := np.flatnonzero((ahead <= 0) & (hours > duration))).size:
            rows = [behind[0], behind[0] - 1]
            caught_up = max(float(np.interp(0, ahead[rows], hours[rows])), duration)
            return LeadCourse(caught_up, True, float(ahead[: behind[0]].max()))
        decides = trial >= horizon and case.critical_winding(cells[-1]) == winding
        course = LeadCourse(trial, False, float(ahead.max()), _lasting_f(hours, loss) if decides else None)
    return course


def _lasting_f(hours: Array, loss: Array) -> float | None:
    marks = np.searchsorted(hours, hours[-1] * np.array([0.2, 0.5, 1.0])).clip(max=hours.size - 1)
    earlier, later = f_index(np.diff(loss[marks], axis=0))
    return float(later) if later < 1 and 1 - later >= _HOLDING * (1 - earlier) else None


def _longer_run(case: Case, sources: Sources, hours: float) -> tuple[Array, Array]:
    """The times, and each conductor cell's loss of life at each."""
    changes = {"operation.years": hours / HOURS_PER_YEAR, "output.every_min": 60 * hours / 2000}
    longer, kept = plan_rows(prepare(variant(case.scenario, changes), sources))
    rows = Rows.after(kept, longer.series.hours.size, longer.model)
    longer.advance(case.start("compiled"), "compiled", rows)
    return np.append(0, np.cumsum(longer.series.hours)[kept]), rows.loss_of_life
