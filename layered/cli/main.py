"""The commands. Nothing heavy is imported until one of them runs."""

import importlib.util
import io
import os
import sys
import tomllib
from pathlib import Path
from typing import Annotated

import typer

import layered
from layered.cli.options import (
    Csv,
    Explain,
    Json,
    NoPlot,
    OptionalScenario,
    Output,
    ScenarioFile,
    Scheduler,
    Seed,
    Settings,
    Solver,
    SolverName,
    Workers,
    output_path,
    overrides,
)
from layered.cli.study import Request, carry_out
from layered.common.text import expanded
from layered.inputs.opened import guarding, protect
from layered.kinds import command_for

app = typer.Typer(
    add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False
)
_AUTO = SolverName.auto


def _print_version(asked: bool) -> None:
    if asked:
        print(f"layered {layered.__version__}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
def _layered(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """How the paper in a transformer winding ages, layer by layer. Start with `layered run`."""


@app.command()
def run(
    scenario: OptionalScenario = None,
    output: Output = None,
    settings: Settings = None,
    continue_from: Annotated[
        Path | None,
        typer.Option(metavar="RESULT.nc", help="Carry on from this result, and extend its history."),
    ] = None,
    margins: Annotated[
        bool,
        typer.Option("--margins", help="Find how much hotter each layer would have to run to age fastest."),
    ] = False,
    as_json: Json = False,
    explain: Explain = False,
    no_plot: NoPlot = False,
    solver: Solver = _AUTO,
    seed: Seed = None,
) -> None:
    """Which layer ages fastest, and how long has it left?"""
    request = Request("run", scenario, output, settings, as_json, explain, no_plot, solver, seed)
    carry_out(request, layered.simulate, continue_from=continue_from, margins=margins)


@app.command()
def life(
    scenario: ScenarioFile,
    output: Output = None,
    settings: Settings = None,
    workers: Workers = None,
    as_json: Json = False,
    explain: Explain = False,
    no_plot: NoPlot = False,
    solver: Solver = _AUTO,
    seed: Seed = None,
) -> None:
    """How aged is this unit, and when does it wear out?"""
    request = Request("life", scenario, output, settings, as_json, explain, no_plot, solver, seed)
    carry_out(request, layered.life, workers=workers)


@app.command()
def init(
    example: Annotated[
        str | None, typer.Argument(help="Which example; see --list. [default: unit and year]")
    ] = None,
    output: Annotated[
        str | None, typer.Option("-o", "--output", metavar="PATH", help="File or folder.")
    ] = None,
    list_examples: Annotated[bool, typer.Option("--list", help="List the examples.")] = False,
    as_json: Json = False,
    explain: Explain = False,
) -> None:
    """Write a commented scenario to edit."""
    from layered.cli import terminal
    from layered.outputs.summary import Summary, Table
    from layered.scenario.examples import examples, write_examples

    if list_examples:
        rows = [list(row) for row in examples().items()]
        table = Table("Examples", ["Name", "What it shows"], rows, text_columns=(0, 1))
        summary = Summary("Write one with `layered init NAME`.", tables=[table], facts=examples())
        terminal.show(summary, as_json, explain=True)
        return
    first, *others = write_examples(example, lambda name: output_path(output or "./", name, ".toml"))
    command = command_for(tomllib.loads(first.read_text(encoding="utf-8")))
    advice = (
        f"Wrote {' and '.join(map(str, [first, *others]))}. Edit {first}, then: layered {command} {first}"
    )
    files = {"scenario": str(first)} | {path.stem: str(path) for path in others}
    terminal.show(Summary(advice, facts={"files": files}), as_json, explain)


@app.command()
def check(
    scenario: ScenarioFile, settings: Settings = None, as_json: Json = False, explain: Explain = False
) -> None:
    """How were my files read, and which defaults apply?"""
    from layered.cli import terminal

    terminal.show(layered.check(layered.load(scenario, overrides(settings))), as_json, explain)


@app.command()
def search(
    scenario: OptionalScenario = None,
    output: Output = None,
    settings: Settings = None,
    workers: Workers = None,
    as_json: Json = False,
    explain: Explain = False,
    no_plot: NoPlot = False,
    solver: Solver = _AUTO,
    seed: Seed = None,
) -> None:
    """Under which conditions does a lower layer lead most?"""
    request = Request("search", scenario, output, settings, as_json, explain, no_plot, solver, seed)
    carry_out(request, layered.search, workers=workers)


@app.command()
def sweep(
    scenario: ScenarioFile,
    output: Output = None,
    settings: Settings = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    csv: Csv = False,
    as_json: Json = False,
    explain: Explain = False,
    no_plot: NoPlot = False,
    solver: Solver = _AUTO,
    seed: Seed = None,
) -> None:
    """Run many cases into one NetCDF file."""
    request = Request("sweep", scenario, output, settings, as_json, explain, no_plot, solver, seed, csv)
    carry_out(request, layered.sweep, workers=workers, scheduler=scheduler)


@app.command()
def rate(
    scenario: ScenarioFile,
    output: Output = None,
    settings: Settings = None,
    as_json: Json = False,
    explain: Explain = False,
    no_plot: NoPlot = False,
    solver: Solver = _AUTO,
    seed: Seed = None,
) -> None:
    """How much load can the unit take, and for how long?"""
    carry_out(
        Request("rate", scenario, output, settings, as_json, explain, no_plot, solver, seed), layered.rate
    )


@app.command()
def fit(
    scenario: ScenarioFile,
    output: Output = None,
    settings: Settings = None,
    as_json: Json = False,
    explain: Explain = False,
    no_plot: NoPlot = False,
    solver: Solver = _AUTO,
    seed: Seed = None,
) -> None:
    """Find the thermal parameters from measurements."""
    carry_out(
        Request("fit", scenario, output, settings, as_json, explain, no_plot, solver, seed), layered.fit
    )


@app.command()
def risk(
    scenario: ScenarioFile,
    output: Output = None,
    settings: Settings = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
    explain: Explain = False,
    no_plot: NoPlot = False,
    solver: Solver = _AUTO,
    seed: Seed = None,
) -> None:
    """How does one unit fare under random EV charging?"""
    request = Request("risk", scenario, output, settings, as_json, explain, no_plot, solver, seed)
    carry_out(request, layered.risk, workers=workers, scheduler=scheduler)


@app.command()
def fleet(
    scenario: ScenarioFile,
    output: Output = None,
    settings: Settings = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
    explain: Explain = False,
    no_plot: NoPlot = False,
    solver: Solver = _AUTO,
    seed: Seed = None,
) -> None:
    """Which of my units need attention first?"""
    request = Request("fleet", scenario, output, settings, as_json, explain, no_plot, solver, seed, csv=True)
    carry_out(request, layered.fleet, workers=workers, scheduler=scheduler)


@app.command()
def report(
    results: Annotated[
        list[Path], typer.Argument(metavar="RESULT.nc...", help="One result, or runs to compare.")
    ],
    output: Annotated[
        str | None, typer.Option("-o", "--output", metavar="PATH", help="[default: beside the first result]")
    ] = None,
    as_json: Json = False,
    explain: Explain = False,
) -> None:
    """Turn a result into one HTML file to hand on."""
    from layered.cli import terminal
    from layered.outputs.files import check_destination
    from layered.outputs.summary import Summary

    stem = results[0].stem + ("-comparison" if len(results) > 1 else "")
    path = output_path(output, stem, ".html") if output else results[0].parent / f"{stem}.html"
    check_destination(path)
    with guarding([path]):
        for result in results:
            protect(expanded(result))
    layered.report(results, path)
    terminal.show(Summary(f"Wrote {path}", facts={"files": {"report": str(path)}}), as_json, explain)


@app.command("app")
def browser(
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 takes a free one.")] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Ask the same questions in a browser, on this machine."""
    if not importlib.util.find_spec("nicegui"):
        raise layered.LayeredError(
            'The app needs the extra `app`. In the checkout, run: pip install ".[app]"'
        )
    from layered.app.server import serve

    def announce(address: str) -> None:
        print(address, flush=True)
        print(
            "Only this address opens the pages. Ctrl-C stops the app and deletes the uploads.",
            file=sys.stderr,
        )

    serve(port, not no_browser, announce)


@app.command()
def validate(as_json: Json = False, explain: Explain = False, solver: Solver = _AUTO) -> None:
    """Show published values beside ours."""
    from layered.cli import terminal

    with terminal.progress_display() as progress:
        summary = layered.validate(solver=solver.value, progress=progress)
    terminal.show(summary, as_json, explain)
    if not summary.facts["passed"]:
        raise typer.Exit(1)


def main() -> None:
    """Exit with 0 when done, 2 on bad input and 1 on anything else."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a console that lacks a character must not stop the run
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="layered")
    except SystemExit as leaving:
        if leaving.code == 130:  # typer's status for Ctrl-C
            _fail("Interrupted.", 1)
        raise
    except layered.LayeredError as error:
        _fail(f"Error: {error}", 2 if isinstance(error, layered.InputError) else 1)
    except Exception as error:
        if os.environ.get("LAYERED_DEBUG"):
            raise
        _fail(
            f"layered failed unexpectedly ({type(error).__name__}: {error}). LAYERED_DEBUG=1 shows where.", 1
        )


def _fail(message: str, status: int) -> None:
    from layered.cli import terminal

    terminal.say(message, "red", stderr=True)
    sys.exit(status)
