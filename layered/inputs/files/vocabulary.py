"""Matching headers, units and worded cells against `vocabulary.toml`, for every kind of table.

A text is cut into the words that the vocabulary knows, and each word stands for terms, which have no language.
A `Meaning`, such as the oil's temperature, is a set of terms that must be there and a set that must not.
"""

import re
import tomllib
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from layered.common.notes import quoted
from layered.errors import InputError

_VOCABULARY = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
BRACKETS = "()[]（）［］【】〔〕"
BRACKETED = re.compile(r"[(\[（［【〔]([^)\]）］】〕]*)[)\]）］】〕]")
_WORD_BREAK = re.compile(r"(?<=[a-z]{2})(?:(?=[A-Z])|(?<![pP]ea)(?=k(?:W|VA|A\b)))")
"""Where a capital or a unit starts a new word, as in `AirTemp` and `LoadkW`."""
_TOKEN = re.compile(r"°[cfkс]\b|[^\W\d_]+|\d+|[%#$€£]")
_LONGEST_PHRASE, _LONGEST_COMPOUND = 4, 40


def plain(name: str) -> str:
    """Strip a name of its case, spacing and underscores."""
    return re.sub(r"[\s_\u200b]+", "", unicodedata.normalize("NFKC", name).casefold())


def words(name: str) -> list[str]:
    """List the runs of letters in a name, in lower case. `AirTemp_2m` has air, temp and m."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name).casefold())


def _tokens(text: str) -> list[str]:
    """The runs of letters and of digits, without case or accents."""
    text = _WORD_BREAK.sub(" ", re.sub(r"[°º˚] ?", "°", text))
    letters = unicodedata.normalize("NFKD", text).casefold()
    text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return _TOKEN.findall(re.sub(r"(te?mp|temperature)([cfk])(?![a-z])", r" \1 \2", text))


@lru_cache(maxsize=65_536)
def folded(text: str) -> str:
    """A text without its case, accents, spacing or punctuation."""
    return "".join(_tokens(text))


def _spellings(languages: Iterable[str]) -> Iterator[str]:
    for spelling in ",".join(languages).split(","):
        if spelling.strip():
            yield folded(spelling)
            yield folded(spelling.lower().translate(str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})))


@dataclass(frozen=True)
class UnitOfMeasure:
    """A reading times `scale`, plus `offset`, is in its kind's base unit, such as per unit, A, MW, MVA, °C or ppm."""

    name: str
    kind: str
    scale: float = 1.0
    offset: float = 0.0
    energy: bool = False
    """Whether it is a meter's total over each period, such as kWh."""
    whole: bool = False
    """Whether it is so small that nobody gives it to three decimals."""
    also: str = ""
    """The unit's other spellings, between commas."""


UNITS = {name: UnitOfMeasure(name, **entry) for name, entry in _VOCABULARY["units"].items()}
MONTHS = {
    folded(stem): month
    for month, stems in enumerate(_VOCABULARY["calendar"]["months"], 1)
    for stem in stems.split()
}
ZONES_H: dict[str, int] = _VOCABULARY["calendar"]["zones"]
UNIT_SPELLINGS = {word: unit for unit in UNITS.values() for word in _spellings([unit.name, unit.also])}
_CELLS = {name: set(_spellings(languages)) for name, languages in _VOCABULARY["cells"].items()}


def _terms_by_word() -> dict[str, frozenset[str]]:
    terms = defaultdict(set, {word: {f"[{unit.kind}]"} for word, unit in UNIT_SPELLINGS.items()})
    del terms["of"]  # which is °F only where a unit is expected
    for term, languages in _VOCABULARY["terms"].items():
        for word in _spellings(languages):
            terms[word].add(term)
            if len(word) > 2:
                terms[f"{word}s"].add(term)
    return {word: frozenset(found) for word, found in terms.items()}


_TERMS = _terms_by_word()
_FILLERS_AND_UNITS = frozenset({"filler", *(f"[{unit.kind}]" for unit in UNITS.values())})
_STEMS = [*(word for word in _TERMS if len(word) > 7), *_VOCABULARY["stems"]]
"""The words that count even within an unknown one, as in Kesseldeckeltemperatur."""


def is_cell(cell: str, kind: str) -> bool:
    """Whether a whole cell is one of the vocabulary's words for `blank`, `not_detected`, `total`, `yes` or `no`."""
    return folded(cell) in _CELLS[kind]


@lru_cache(maxsize=65_536)
def phrases(text: str) -> tuple[tuple[str, ...], ...]:
    """The words of each part between brackets. Known phrases are joined, and known compounds taken apart."""
    return tuple(tuple(_words(_tokens(part))) for part in re.split(f"[{re.escape(BRACKETS)}]", text))


def _words(tokens: list[str]) -> Iterator[str]:
    while tokens:
        count = next((n for n in range(_LONGEST_PHRASE, 1, -1) if "".join(tokens[:n]) in _TERMS), 1)
        word, tokens = "".join(tokens[:count]), tokens[count:]
        if word in _TERMS or len(word) > _LONGEST_COMPOUND:
            yield word
        elif max(map(len, parts := _compound(word, True)), default=0) > 2:
            yield from parts
        else:
            yield from (stem for stem in _STEMS if stem in word)
            yield word


@lru_cache(maxsize=65_536)
def _compound(word: str, is_start: bool) -> tuple[str, ...]:
    """Known words that make up this one, or none. A single letter may only start it, or end it as a unit does."""
    if word in _TERMS and (len(word) > 1 or word in "cfk"):
        return (word,)
    for cut in range(len(word) - 1, 0 if is_start and word[0] == "t" else 1, -1):
        if word[:cut] in _TERMS and (rest := _compound(word[cut:], False)):
            return word[:cut], *rest
    return ()


@lru_cache(maxsize=65_536)
def terms_by_word(text: str) -> list[frozenset[str]]:
    """What each word of a text can stand for. An unknown word stands for nothing."""
    return [_TERMS.get(word, frozenset()) for phrase in phrases(text) for word in phrase]


def mentions(text: str, *terms: str) -> bool:
    """Whether any word of the text stands for one of these terms."""
    return any(not word.isdisjoint(terms) for word in terms_by_word(text))


class HeaderFit(NamedTuple):
    """How well a text fits a meaning. The better of two fits sorts first."""

    is_hint: bool
    rank: int
    is_loose: bool
    """Whether the text has other words too."""
    padding: int
    """How many words it has that add nothing, so that `water` comes before `moisture_result`."""


@dataclass(frozen=True)
class Meaning:
    """What a column can hold, or a cell can say. `vocabulary.toml` explains the fields."""

    name: str
    patterns: tuple[frozenset[str], ...]
    hints: tuple[frozenset[str], ...]
    beside: frozenset[str]
    never: frozenset[str]
    holds: str
    kinds: tuple[str, ...]

    def fit(self, text: str) -> HeaderFit | None:
        words = terms_by_word(text)
        present = frozenset().union(*words)
        for rank, pattern in enumerate(self.patterns + self.hints):
            if pattern <= present and not self.rules_out(text, pattern):
                is_loose = any(word.isdisjoint(pattern | self.beside) for word in words)
                # A unit alone names a quantity in "Oil (°C)", but not in "Oil viscosity at 40 °C".
                leans_on_unit = is_loose and any(term.startswith("[") for term in pattern)
                if rank >= len(self.patterns) or not leans_on_unit:
                    padding = sum(word.isdisjoint(pattern | _FILLERS_AND_UNITS) for word in words)
                    return HeaderFit(rank >= len(self.patterns), rank, is_loose, 0 if is_loose else padding)
        return None

    def fits_exactly(self, text: str) -> bool:
        """Whether the text names it, and has no other word."""
        return (fit := self.fit(text)) is not None and not fit.is_hint and not fit.is_loose

    def rules_out(self, text: str, pattern: frozenset[str] = frozenset()) -> bool:
        """Whether a word speaks against it, and cannot be taken in a harmless sense."""
        harmless = pattern | (self.beside - {"filler"})
        return any(word & self.never and not word & harmless for word in terms_by_word(text))

    def ranked(self, header: Sequence[str], places: Iterable[int]) -> dict[int, HeaderFit]:
        """The columns among `places` whose headers fit, the best first."""
        fits = {place: fit for place in places if (fit := self.fit(header[place]))}
        return dict(sorted(fits.items(), key=lambda pair: pair[1]))


def _meanings(entries: dict[str, dict[str, str]]) -> dict[str, Meaning]:
    def sets(terms: str) -> tuple[frozenset[str], ...]:
        return tuple(frozenset(part.split()) for part in terms.split(",") if part)

    found = {}
    for name, given in entries.items():
        entry = defaultdict(str, given)
        kinds, never = tuple(entry["units"].split()), frozenset(entry["never"].split())
        beside = frozenset(["filler", *entry["beside"].split(), *(f"[{kind}]" for kind in kinds)])
        found[name] = Meaning(
            name, sets(entry["is"]), sets(entry["hints"]), beside, never, entry["holds"], kinds
        )
    return found


COLUMNS = {group: _meanings(entries) for group, entries in _VOCABULARY["columns"].items()}
VALUES = {group: _meanings(entries) for group, entries in _VOCABULARY["values"].items()}
BESIDE = COLUMNS["beside"]
"""What else a file of series may say about its readings."""


@lru_cache(maxsize=4096)
def value_of(cell: str, quantity: str) -> str | None:
    """What a worded cell means, such as `membrane` for the preservation "Rubber bag"."""
    return next((name for name, meaning in VALUES[quantity].items() if meaning.fit(cell)), None)


def bare_label(cell: str) -> str:
    """Strip a cell of what `where` disregards: its case, its spacing and a number's last zeros."""
    return re.sub(r"^(-?\d+)(?:\.0*|(\.\d*?)0+)$", r"\1\2", plain(cell))


def columns_called(header: Sequence[str], name: str) -> list[int]:
    """The closest matches: as written, without case or spacing, without the unit, in a lower row, or by number."""
    tests = (
        lambda text: text == name,
        lambda text: plain(text) == plain(name),
        lambda text: plain(BRACKETED.sub("", text)) == plain(name),
        lambda text: folded(text).strip("%#") == folded(name).strip("%#") != "",
        lambda text: plain(BRACKETED.sub("", name)) in map(plain, BRACKETED.findall(text)),
    )
    for matches in tests:
        if found := [place for place, text in enumerate(header) if matches(text)]:
            return found
    return [place for place in range(len(header)) if plain(name) == f"column{place + 1}"]


def named_column(header: Sequence[str], name: str, file: str, key: str) -> int:
    """The one column that the user's `key` names."""
    found = columns_called(header, name)
    if len(found) == 1:
        return found[0]
    if found:
        places = " or ".join(f'"column {place + 1}" ({header[place]})' for place in found)
        raise InputError(f'{file} has several columns "{name}".', key=key, advice=f"Set {key} to {places}.")
    advice = f"Set {key} to one of {quoted(header)}."
    if not "".join(header).isascii():
        advice += " If they are garbled, set encoding."
    raise InputError(f'{file} has no column "{name}".', key=key, advice=advice)
