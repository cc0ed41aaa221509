"""Units, as people spell them and as headers carry them."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from layered.inputs.files.words import BRACKETED, BRACKETS, plain
from layered.inputs.series import Quantity

Kind = Literal["ratio", "current", "active", "reactive", "apparent", "temperature", "moisture"]


@dataclass(frozen=True)
class UnitOfMeasure:
    """A reading times `scale`, plus `offset`, is in per unit, A, MW, Mvar, MVA, °C or ppm."""

    name: str
    kind: Kind
    scale: float = 1.0
    offset: float = 0.0
    energy: bool = False
    """Whether it is a meter's total over each period, such as kWh."""


_POWERS: dict[str, Kind] = {"W": "active", "VA": "apparent", "var": "reactive"}
_UNITS = [
    UnitOfMeasure("pu", "ratio"),
    UnitOfMeasure("%", "ratio", 0.01),
    UnitOfMeasure("A", "current"),
    UnitOfMeasure("kA", "current", 1000),
    *(
        UnitOfMeasure(prefix + power + hours, kind, scale, energy=bool(hours))
        for power, kind in _POWERS.items()
        for prefix, scale in (("", 1e-6), ("k", 1e-3), ("M", 1.0))
        for hours in ("", "h")
    ),
    UnitOfMeasure("°C", "temperature"),
    UnitOfMeasure("K", "temperature", 1, -273.15),
    UnitOfMeasure("°F", "temperature", 5 / 9, -160 / 9),
    UnitOfMeasure("ppm", "moisture"),
]
_OTHER_SPELLINGS = {
    "pu": "perunit p.u. p.u",
    "%": "pct percent",
    "A": "amp amps ampere amperes а",
    "kA": "ка",
    "W": "watt watts вт",
    "kW": "kilowatt kilowatts квт",
    "MW": "megawatt megawatts мвт",
    "kVA": "ква",
    "MVA": "мва",
    "kvar": "квар",
    "Mvar": "мвар",
    "kWh": "квтч квт·ч квт*ч квт·год квт*год",
    "°C": "c oc degc deg.c degreec degreesc celsius degreecelsius degreescelsius °с",
    "K": "kelvin degk °k",
    "°F": "f of degf deg.f degreef degreesf fahrenheit degreefahrenheit degreesfahrenheit",
    "ppm": "mg/kg µg/g ppmw",
}
_BY_SPELLING = {
    plain(spelling): unit
    for unit in _UNITS
    for spelling in (unit.name, *_OTHER_SPELLINGS.get(unit.name, "").split())
}
_KINDS: dict[Quantity, tuple[Kind, ...]] = {
    "load": ("ratio", "current", "active", "apparent"),
    "ambient": ("temperature",),
    "oil_temperature": ("temperature",),
    "hot_spot": ("temperature",),
    "oil_moisture": ("moisture",),
}
_BEFORE_A_LETTER = re.compile(
    r"in|deg(rees?)?|current|power|load|demand|[ip]|i[abc123]|t|temp.*|ambient|air|oil|spot"
)
_ALSO_WORDS = {"of", "oc", "var", "amp"}
_IN_A_UNITS_ROW = re.compile(
    r"[(\[].*[)\]]|[-–]+|units?:?|utc|local|ts|rn|smp|avg|text|[ymdhs\W]+|k[gv]|min|ppb|[μum]g/(kg|l)"
)


def find_unit(spelling: str) -> UnitOfMeasure | None:
    return _BY_SPELLING.get(plain(spelling.replace("˚", "°")).strip(BRACKETS))


def units_of(quantity: Quantity) -> list[UnitOfMeasure]:
    return [unit for unit in _UNITS if unit.kind in _KINDS.get(quantity, ())]


def header_unit(header: str) -> UnitOfMeasure | None:
    """The unit that a header states plainly: `P (kW)` and `demand_MW` do, and `Feeder A` does not."""
    for inside in reversed(BRACKETED.findall(header)):
        # In "kW (A)" the letter is a phase.
        if (unit := find_unit(inside)) and (len(inside) > 1 or not _worded_unit(BRACKETED.sub(" ", header))):
            return unit
    return _worded_unit(header)


_STATED_FACTOR = re.compile(
    r"\b(?:scal(?:e|ing)(?: ?factor)?|multiplier)\W*?[:=,;\t ] *(\d+(?:\.\d+|,\d+)?)", re.IGNORECASE
)


def find_factor(text: str) -> float | None:
    """The factor on a unit, as in `T (0.1 °C)`, `tenths of a degree`, `P (1000 kW)`, `kW x10` and `Multiplier: 40`."""
    if match := re.search(r"(?<!\d)(?<!\d )(?:\b[xX]|[×*]) ?(10+)\b", text):
        return float(match[1])
    if (match := _STATED_FACTOR.search(text)) and (factor := float(match[1].replace(",", "."))) not in (0, 1):
        return factor
    if match := re.search(
        r"\b(?:(tenth(?:s\b|\W+(?:of|deg|[cf]\b))|zehntel)|hundredths?\b)", text.casefold()
    ):
        return 0.1 if match[1] else 0.01
    for match in re.finditer(r"(?:(?<![\d.,±])(0[.,]0*1|1/10+)|[(\[] *(10+)) *([^\d\s()\[\],;]+)", text):
        if find_unit(match[3]) or re.match(r"°|deg|grad", match[3].casefold()):
            above, _, below = (match[1] or match[2]).replace(",", ".").partition("/")
            return float(above) / float(below or 1)
    return None


def _worded_unit(header: str) -> UnitOfMeasure | None:
    text = unicodedata.normalize("NFKC", header.replace("º", "°"))
    if re.search(r"W ?/ ?m", text):
        return None
    text = re.sub(r"\b([kKM]) (?=(?:W|VA|V[aA]r)h?\b)", r"\1", text)
    text = re.sub(r"(?<=[a-z]{2})(?<![pP]ea)([kM]?(?:W|VA)h?\b|kA\b|Deg)", r" \1", text).casefold()
    text = re.sub(r"(?:te?mp|temperature)([cfk])\b", r" temp \1", text)
    tokens = re.findall(r"p\.u\.?|квт[·*]\w+|°\s?\w|%|[^\W_]+", text)
    found = {
        unit
        for token in tokens
        if (len(token) > 1 or token == "%") and token not in _ALSO_WORDS
        if (unit := find_unit(token))
    }
    if not found and len(tokens) > 1 and _BEFORE_A_LETTER.fullmatch(tokens[-2]):
        return find_unit(tokens[-1])
    return found.pop() if len(found) == 1 else None


def is_units_row(row: list[str]) -> bool:
    cells = [cell for cell in row if cell]
    fitting = sum(bool(find_unit(cell) or _IN_A_UNITS_ROW.fullmatch(cell.casefold())) for cell in cells)
    return fitting > 0 and fitting >= len(cells) / 2 and not any(re.match(r"-?\d", cell) for cell in cells)
