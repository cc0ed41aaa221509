"""How the paper in a transformer winding ages, layer by layer.

The names in `__all__` are the public interface. Every submodule but `physics` is private and may change.
They are imported on first use, so that `import layered` and `layered --help` are instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

from layered._version import __version__
from layered.errors import InputError, LayeredError, OutputError, ScenarioError, SolverError

if TYPE_CHECKING:
    from layered import physics
    from layered.checking import check
    from layered.loading import load
    from layered.outputs.files import open_result, save
    from layered.outputs.flat_table import save_csv
    from layered.outputs.found_scenario import save_scenario
    from layered.outputs.presenting import plot, summarize
    from layered.outputs.report import figures, report
    from layered.outputs.summary import Summary
    from layered.scenario.examples import init
    from layered.scenario.schema import Scenario
    from layered.studies.fit.study import fit
    from layered.studies.fleet.grid import from_pandapower
    from layered.studies.fleet.study import fleet
    from layered.studies.life.study import life
    from layered.studies.rating.study import rate
    from layered.studies.risk.study import risk
    from layered.studies.run.study import simulate
    from layered.studies.search.study import search
    from layered.studies.sweep.study import sweep
    from layered.validation.summary import validate

__all__ = [
    "InputError",
    "LayeredError",
    "OutputError",
    "Scenario",
    "ScenarioError",
    "SolverError",
    "Summary",
    "__version__",
    "check",
    "figures",
    "fit",
    "fleet",
    "from_pandapower",
    "init",
    "life",
    "load",
    "open_result",
    "physics",
    "plot",
    "rate",
    "report",
    "risk",
    "save",
    "save_csv",
    "save_scenario",
    "search",
    "simulate",
    "summarize",
    "sweep",
    "validate",
]

_HOMES = {
    "Scenario": "scenario.schema",
    "Summary": "outputs.summary",
    "check": "checking",
    "figures": "outputs.report",
    "fit": "studies.fit.study",
    "fleet": "studies.fleet.study",
    "from_pandapower": "studies.fleet.grid",
    "init": "scenario.examples",
    "life": "studies.life.study",
    "load": "loading",
    "open_result": "outputs.files",
    "plot": "outputs.presenting",
    "rate": "studies.rating.study",
    "report": "outputs.report",
    "risk": "studies.risk.study",
    "save": "outputs.files",
    "save_csv": "outputs.flat_table",
    "save_scenario": "outputs.found_scenario",
    "search": "studies.search.study",
    "simulate": "studies.run.study",
    "summarize": "outputs.presenting",
    "sweep": "studies.sweep.study",
    "validate": "validation.summary",
}

if not TYPE_CHECKING:  # so that a type checker still catches a misspelt name

    def __getattr__(name: str) -> Any:
        if name == "physics":
            return importlib.import_module("layered.physics")
        if name not in _HOMES:
            raise AttributeError(f"module 'layered' has no attribute {name!r}")
        return getattr(importlib.import_module(f"layered.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
