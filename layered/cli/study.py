"""What every command that makes a result does around its one library call."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import layered
from layered.cli.options import SolverName, output_path, overrides
from layered.common.progress import Progress
from layered.common.text import expanded
from layered.errors import InputError
from layered.inputs.opened import Opened, guarding, protect, recording
from layered.kinds import BY_COMMAND, Kind, command_for

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Request:
    """These are the options that the studies' commands share, as the user gave them."""

    command: str
    scenario: Path | None
    output: str | None
    settings: list[str] | None
    as_json: bool
    explain: bool
    no_plot: bool
    solver: SolverName
    seed: int | None
    csv: bool = False


def carry_out(request: Request, study: Callable[..., "xr.Dataset"], **arguments: Any) -> None:
    """Load the scenario, check the outputs, run the study, write its files and print its answer."""
    from layered.cli import terminal
    from layered.outputs.files import check_destination
    from layered.scenario.examples import example_path

    kind = BY_COMMAND[request.command]
    source = expanded(request.scenario or example_path(str(kind.built_in)))
    with recording(Opened()) as loaded:
        scenario = _seeded(layered.load(source, overrides(request.settings)), kind, request.seed)
    files = _files(request, source, scenario)
    for path in files.values():
        check_destination(path)
    if kind.resumable:
        arguments["output"] = files["result"]

    with guarding(files.values()), terminal.progress_display() as progress:
        _protect([source, *map(Path, loaded.by_path)], scenario)
        try:
            result = study(scenario, solver=request.solver.value, progress=progress, **arguments)
        except KeyboardInterrupt:
            if kind.resumable:
                progress("Any finished batches are kept, and the same command carries on from them.", 0, 0)
            raise
    if request.seed is not None:
        result.attrs["seed"] = request.seed
    if "found_scenario" not in result.attrs:
        files.pop("scenario", None)
    _write(result, files, kind.resumable, progress)
    terminal.show(layered.summarize(result), request.as_json, request.explain, files)


def _seeded(scenario: "layered.Scenario", kind: Kind, seed: int | None) -> "layered.Scenario":
    tables = [table for table in kind.seeded_tables if kind.table_is_optional or getattr(scenario, table)]
    return scenario if seed is None else layered.load(scenario, {f"{table}.seed": seed for table in tables})


def _files(request: Request, source: Path, scenario: "layered.Scenario") -> dict[str, Path]:
    """Name the outputs, so that no two commands on a scenario, or on one that it led to, write the same file."""
    from layered.scenario.schema import origin

    command, output = request.command, request.output
    is_plain = command == command_for(origin(scenario).given) and (command == "run" or command in source.stem)
    searches_profile = command == "search" and not (scenario.search and scenario.search.kind == "operation")
    found = None if searches_profile else BY_COMMAND[command].found
    if found and output and output.lower().endswith(".toml"):
        files = {"result": expanded(f"{output[:-5]}-{command}.nc"), "scenario": expanded(output)}
    else:
        files = {
            "result": output_path(output, source.stem if is_plain else f"{source.stem}-{command}", ".nc")
        }
    result = files["result"]
    if not request.no_plot:
        files["figure"] = result.with_suffix(".png")
    if request.csv:
        files["table"] = result.with_suffix(".csv")
    if found:
        files.setdefault("scenario", result.with_name(f"{result.stem}-{found}.toml"))
    return files


def _protect(loaded: list[Path], scenario: "layered.Scenario") -> None:
    """Guard the inputs that were opened before the study, or that it may leave unused. The reader guards the rest."""
    from layered.inputs.files.storage import find_files
    from layered.scenario.schema import origin
    from layered.scenario.writing import paths_in

    for path in loaded:
        protect(path)
    for name in paths_in(origin(scenario).given):
        with suppress(InputError):
            find_files([name], origin(scenario).folder)


def _write(result: "xr.Dataset", files: dict[str, Path], is_saved: bool, progress: Progress) -> None:
    """Write the result before the rest, so that it is kept even if its figure fails."""
    from layered.outputs.files import replacing, store

    if not is_saved:
        store(result, files["result"], progress)
    if "table" in files:
        layered.save_csv(result, files["table"])
    if "scenario" in files:
        from layered.outputs.found_scenario import store_scenario

        store_scenario(result, files["scenario"], progress)
    if "figure" in files:
        from layered.outputs.style import png

        image = png(layered.plot(result))
        with replacing(files["figure"]) as temporary:
            temporary.write_bytes(image)
