"""When thresholds switch the cooling stage. Both solvers go by these.

In `pierce` the top oil jumps at a switch. Where that would take it straight back, the threshold of the way back moves
just beyond it until the next switch. That distance, with its sign, is the `slack`.
"""

from typing import Any

from layered.equations.thermal.common import Cooling

TOLERANCE = 5e-5
"""A level this close to a threshold has reached it. Each switch then comes a little early, which adds up as fans cycle."""
_CLEAR = 0.25
_UP, _DOWN = (
    Cooling._fields.index("step_up"),
    Cooling._fields.index("step_down"),
)  # in a row of `Stages.cooling`


def thresholds(cooling: Any, slack: float) -> tuple[float, float]:
    """The levels at which the stage in use gives way to the one below, and to the one above."""
    return cooling[_DOWN] + min(slack, 0.0), cooling[_UP] + max(slack, 0.0)


def stage_for(level: float, stage: int, slack: float, stages: Any) -> int:
    """The cooling stage that the thresholds call for."""
    low, high = thresholds(stages[stage], slack)
    if low + TOLERANCE < level < high - TOLERANCE:
        return stage
    while level >= stages[stage][_UP] - TOLERANCE:
        stage += 1
    while level <= stages[stage][_DOWN] + TOLERANCE:
        stage -= 1
    return stage


def slack_after(level: float, went_up: bool, cooling: Any) -> float:
    """`level` is as the new stage has it."""
    if went_up:
        return float(level - cooling[_DOWN] - _CLEAR) if level <= cooling[_DOWN] + TOLERANCE else 0.0
    return float(level - cooling[_UP] + _CLEAR) if level >= cooling[_UP] - TOLERANCE else 0.0
