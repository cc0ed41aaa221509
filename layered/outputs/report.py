"""`report`: one HTML file for a result, with a page for a manager and an appendix for an engineer."""

import base64
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import Any, TypeAlias

import jinja2
import xarray as xr
from matplotlib.figure import Figure

from layered._version import __version__
from layered.common.text import PathLike
from layered.errors import InputError
from layered.kinds import KINDS, part_of
from layered.outputs import style
from layered.outputs.files import diagnosing_damage, open_result, write_text
from layered.outputs.presenting import plot, summarize
from layered.outputs.provenance import stored, stored_scenario
from layered.outputs.summary import Table
from layered.outputs.wording import setting
from layered.scenario.writing import flat_keys

# Each term and limit names what calls for it: a kind of result, or one of `_features_of`.
_TERMS = (
    (
        "any",
        "Layer",
        "A horizontal slice of a winding. Layer 1 is at the bottom. The critical layer is the one that "
        "used the most life.",
    ),
    (
        "windings",
        "Critical winding",
        "The one that holds the layer that used the most life. F and the critical layer are this winding's.",
    ),
    (
        "any",
        "F",
        "The top layer's aging over that of the fastest layer below it. Under 1, a lower layer aged more "
        "than the top.",
    ),
    ("any", "Hot spot", "The temperature of a layer's hottest paper."),
    (
        "any",
        "Aging rate",
        "Hours of normal life used in each hour. It is 1 for dry paper at its reference temperature.",
    ),
    ("any", "DP", "Degree of polymerization, the length of the paper's molecules: about 1,000 when new."),
    (
        "any",
        "End of life",
        "When the first layer's paper reaches the end DP, usually 200. It is then brittle, and a "
        "short circuit may tear it; the unit need not fail on that day.",
    ),
    (
        "life",
        "10 to 90 % range",
        "One draw of the uncertain inputs in ten gives less, and one in ten gives more.",
    ),
    (
        "structures",
        "Barriers and supports",
        "The thin and the thick pressboard. They hold most of the water, and their own aging is not counted.",
    ),
    ("any", "Per unit", "Load as a share of the rating."),
    (
        "oil",
        "Bubbling",
        "Hot, wet paper releases steam into the oil, which can make the insulation fail at once.",
    ),
)

_LIMITS = (
    (
        "any",
        "The temperatures come from a lumped model. Against a measured step test, the pierce model (IEEE annex G) is "
        "off by up to 9 K, the IEC and IEEE models by 12 K, the default cascade by 25 K and the bottom-oil model "
        "by 27 K. In oil about 6 K doubles the aging. Parameters fitted to the unit do better than defaults.",
    ),
    (
        "pierce",
        "The pierce model follows annex G of IEEE C57.91 as secondary sources give it. The spread of its "
        "temperatures over the layers is an assumption.",
    ),
    (
        "any",
        "A life is that of the paper alone, under the load and weather studied. It says nothing of bushings, tap "
        "changers or faults. Beyond 100 years no number is given: the paper is then not what ends the unit's life.",
    ),
    (
        "windings",
        "Unless a profile is given, a winding's rise over the oil has an assumed shape around the height of "
        "its hot spot. Which layer leads depends on that height, which a heat-run report seldom gives.",
    ),
    (
        "oil",
        "The movement of water has not been tested against measurements, and published diffusion rates differ "
        "about twentyfold. So the time for which a wetter layer leads is uncertain.",
    ),
    (
        "dynamic",
        "The article's moisture model keeps the paper's water at the oil's temperature, but ages that paper "
        "at the hot spot's. This overstates the aging, typically twofold.",
    ),
    (
        "structures",
        "Unless they are given, the shares and thicknesses of the pressboard and the rate at which water "
        "enters are typical values. Ingress differs tenfold between free-breathing units.",
    ),
    (
        "one winding",
        "With the water at equilibrium and an even rise of paper over oil, the top layer has aged fastest "
        "in every case tried.",
    ),
    (
        "oil",
        "Bubbling is judged by a formula, for a layer's mean water. Free water in the oil is reported, but not "
        "followed.",
    ),
)


def _features_of(scenario: dict[str, Any]) -> set[str]:
    """The models and parts that a resolved scenario uses."""
    thermal = scenario.get("thermal", {}).get("model")
    if thermal == "dry":
        return {"any"}
    return {
        "any",
        "oil",
        thermal,
        scenario.get("moisture", {}).get("model"),
        "windings" if scenario.get("windings") else "one winding",
    }


Results: TypeAlias = xr.Dataset | PathLike | Sequence[xr.Dataset | PathLike]
_MOST_RUNS, _MOST_FILES = 12, 40
_ROWS_ON_FIRST_PAGE, _WARNINGS_ON_FIRST_PAGE = 12, 3


def _opened(results: Results) -> dict[str, xr.Dataset]:
    """The results, each under a name that tells it from the others."""
    sources = list(results) if isinstance(results, Sequence) and not isinstance(results, str) else [results]
    if not 1 <= len(sources) <= _MOST_RUNS:
        raise InputError(
            f"A report takes one result, or up to {_MOST_RUNS} runs, not {len(sources)}. For more, use a sweep."
        )
    opened = [open_result(source) for source in sources]
    if len(opened) > 1 and (
        others := [result.attrs["kind"] for result in opened if result.attrs["kind"] != "run"]
    ):
        raise InputError(
            f"Only runs can be compared, and one of these is a {others[0]}. Report it on its own."
        )
    names = [result.attrs["unit_name"] for result in opened]
    if len(set(names)) < len(names):
        names = [
            name if isinstance(source, xr.Dataset) else f"{name} ({Path(source).stem})"
            for name, source in zip(names, sources, strict=True)
        ]
    if len(set(names)) < len(names):
        names = [f"{place}. {name}" for place, name in enumerate(names, 1)]
    return dict(zip(names, opened, strict=True))


def _own_figures(result: xr.Dataset) -> dict[str, Figure]:
    """The main figure comes last. A study's `FOR_REPORT` names the others, each None where it does not apply."""
    main, kind = plot(result), result.attrs["kind"]
    with style.styled():
        others = {
            name: draw(result) for name, draw in getattr(part_of(kind, "figure"), "FOR_REPORT", {}).items()
        }
    return {name: figure for name, figure in others.items() if figure} | {kind: main}


def _compared(runs: dict[str, xr.Dataset]) -> dict[str, Figure]:
    with style.styled():
        return {"comparison": part_of("run", "comparison").draw(runs)}


def figures(results: Results) -> dict[str, Figure]:
    """The figures of a result's report, by name; for several runs, the figure that compares them."""
    opened = _opened(results)
    with diagnosing_damage(*opened.values()):
        return _compared(opened) if len(opened) > 1 else _own_figures(*opened.values())


def report(results: Results, path: PathLike) -> Path:
    """Write one result, or a comparison of several runs, as an HTML file that needs nothing else."""
    opened = _opened(results)
    with diagnosing_damage(*opened.values()):
        page = _page(opened)
    return write_text(path, page)


def _page(opened: dict[str, xr.Dataset]) -> str:
    kind = next(iter(opened.values())).attrs["kind"]
    sections = [_section(name, result) for name, result in opened.items()]
    features = {kind}.union(*(_features_of(stored_scenario(result)) for result in opened.values()))
    overview = None
    if len(opened) > 1:
        overview = {
            "summary": part_of("run", "comparison").summarize(opened),
            "images": _images(_compared(opened)),
        }
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string(
        resources.files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    )
    return template.render(
        title=f"{len(opened)} runs compared" if overview else sections[0]["name"],
        question=KINDS[kind].question,
        overview=overview,
        sections=sections,
        limit=KINDS[kind].limit,
        limits=[text for feature, text in _LIMITS if feature in features],
        terms={term: meaning for feature, term, meaning in _TERMS if feature in features},
        most_rows=_ROWS_ON_FIRST_PAGE,
        most_warnings=_WARNINGS_ON_FIRST_PAGE,
        publications=list(
            dict.fromkeys(
                line for result in opened.values() for line in result.attrs["references"].splitlines()
            )
        ),
        version=__version__,
    )


def _images(drawn: dict[str, Figure]) -> list[dict[str, Any]]:
    return [
        {
            "data": base64.b64encode(style.png(figure, 140)).decode(),
            "caption": figure.get_suptitle(),
            "is_wide": figure.get_figwidth() > 7,
        }
        for figure in drawn.values()
    ]


def _section(name: str, result: xr.Dataset) -> dict[str, Any]:
    summary = summarize(result)
    defaults, digests = stored(result, "defaults"), list(stored(result, "input_sha256").items())
    keys = {key: setting(value) for key, value in flat_keys(stored_scenario(result)).items() if value != []}
    given = [[key, value] for key, value in keys.items() if key not in defaults]
    taken = [[key, value, defaults[key]["source"]] for key, value in keys.items() if key in defaults]
    files = (
        "Input files"
        if len(digests) <= _MOST_FILES
        else f"The first {_MOST_FILES} of {len(digests):,} input files"
    )
    inputs = [
        Table("Given", ["Key", "Value"], given, None, (0, 1)),
        Table(files, ["File", "SHA-256"], [list(row) for row in digests[:_MOST_FILES]], None, (0, 1)),
        Table(
            "Defaults used",
            ["Key", "Value", "From"],
            taken,
            None,
            (0, 1, 2),
        ),
    ]
    return {
        "name": name,
        "summary": summary,
        "images": _images(_own_figures(result)),
        "inputs": [table for table in inputs if table.rows],
        "made_by": f"{result.attrs['source']}, solver {result.attrs['solver']}, seed {result.attrs['seed']}",
    }
