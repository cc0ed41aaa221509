"""Tables with a row for each thing: a laboratory's samples, a register's units, or a law's measured values.

`read_tables` finds the header and the rows. A `RowTable` then matches its columns to the vocabulary, leaves out the
rows that are flagged or are of other apparatus, and reads its cells. Each refusal names the setting that mends it.
"""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from functools import partial
from itertools import islice, zip_longest
from pathlib import Path
from statistics import mode
from typing import Any, Literal, NamedTuple

from layered.common.notes import Note, counted, quoted
from layered.common.text import code_page_note
from layered.errors import InputError
from layered.inputs.files import numbers
from layered.inputs.files.dates import is_date, past_dates, time_kind
from layered.inputs.files.formats import open_sheet
from layered.inputs.files.layout import joined_header
from layered.inputs.files.numbers import is_blank, respeller, to_number
from layered.inputs.files.sheet import HEAD_ROWS, Exact, extent, filled, trimmed
from layered.inputs.files.storage import fetch, find_files
from layered.inputs.files.units import find_unit, is_unit_cell, is_units_row, unit_names, units_in
from layered.inputs.files.vocabulary import (
    COLUMNS,
    VALUES,
    Meaning,
    UnitOfMeasure,
    bare_label,
    columns_called,
    is_cell,
    mentions,
    named_column,
    plain,
    value_of,
)
from layered.scenario.files import DecimalMark, TableFile
from layered.scenario.life import MEASURED
from layered.scenario.writing import toml_value

FEW = 0.05
"""The share of a table's rows that may be unreadable, and be left out with a warning, before it is refused."""
_HEADER_ROWS, _SAMPLE_CELLS = 60, 200
_UNDER_A_NAME = re.compile(r"|[(\[].*|[-–]+|text|units?:?", re.IGNORECASE)
_REMARK = re.compile(
    r"(exported|generated|printed|created|source|notes?|end of|page)\b.*|\W*\d+ (rows|records).*", re.I
)
_ROW_MEANINGS = COLUMNS["rows"]


class Row(NamedTuple):
    number: int
    """The number that an editor or a spreadsheet shows."""
    cells: tuple[str, ...]
    """There is one trimmed cell for each header."""


@dataclass
class RowTable:
    """One file or sheet, and what has been made of it so far."""

    name: str
    key: str
    """The scenario key that `spec` stands under."""
    spec: TableFile
    file: str
    """The path as the scenario writes it."""
    sha256: str
    separator: str | None = None
    header: list[str] = field(default_factory=list)
    """The names, each with its unit from any row of units, as in `Water (ppm)`."""
    rows: list[Row] = field(default_factory=list)
    every_row: list[Row] = field(default_factory=list)
    """The rows before any were left out. All of them show how numbers and dates are written."""
    notes: list[Note] = field(default_factory=list)
    row_word: str = "row"
    """What a row is in the file, which is a column if the table was turned."""
    columns: dict[str, int] = field(default_factory=dict)
    """The place of each quantity that has a column."""
    rivals: dict[str, list[int]] = field(default_factory=dict)
    """The columns that fit a quantity equally well, by quantity."""
    _respellers: dict[str, Callable[[str], str]] = field(default_factory=dict)
    _marks: dict[int | None, set[DecimalMark]] = field(default_factory=dict)

    def label(self, quantity: str, row: Row | None = None) -> str:
        """How messages name a quantity's column, or its cell in a row."""
        place = f", {self.row_word} {row.number}" if row else ""
        across = "column" if self.row_word == "row" else "row"
        return f'{self.name}{place}, {across} "{self.header[self.columns[quantity]]}"'

    def setting(self, key: str, value: Any) -> str:
        """A line for the scenario, such as `life.samples.columns.dp = "DP"`."""
        return f"{self.key}.{key} = {toml_value(value)}"

    def refusal(self, problem: str, key: str, *values: Any, why: str = "") -> InputError:
        """An error whose advice is to give the key one of these values."""
        choices = " or ".join([self.setting(key, values[0]), *map(toml_value, values[1:8])])
        return InputError(problem, key=f"{self.key}.{key}", advice=f"Set {choices}{why}.")

    def unreadable(self, row: Row, quantity: str, fault: str, example: str | None = None) -> InputError:
        """An error whose advice is to take the cell as blank, or to translate it as the `example` does."""
        cell = row.cells[self.columns[quantity]]
        advice = f"To take it as blank, set {self.setting('missing_values', [*(self.spec.missing_values or ()), cell])}."
        if example:
            meant = {**(self.spec.values or {}).get(quantity, {}), cell: example}
            advice = f"Say what it means, as in {self.setting(f'values.{quantity}', meant)}. {advice}"
        key = f"{self.key}.values" if example else f"{self.key}.missing_values"
        return InputError(f'{self.label(quantity, row)}: "{cell}" {fault}.', key=key, advice=advice)

    def needs_column(self, quantity: str, places: Iterable[int], what: str = "") -> InputError:
        """An error whose advice is to name one of these columns for a quantity that has none."""
        problem = f"{self.name}: no column was recognised as {what or quantity}, among {quoted(self.header)}."
        return self.refusal(problem, f"columns.{quantity}", *list(map(self.called, places)) or ["HEADER"])

    def needs_unit(self, quantity: str, kinds: Collection[str]) -> InputError:
        problem = f"{self.label(quantity)} states no unit of {quantity}."
        unread = f", or {self.setting(f'columns.{quantity}', '')} to leave it unread"
        return self.refusal(problem, f"units.{quantity}", *unit_names(kinds), why=unread)

    def reading(self) -> list[tuple[str, str]]:
        """How the table was understood, as (topic, finding) pairs."""
        found = [(quantity, f'"{self.header[place]}"') for quantity, place in self.columns.items()]
        found.append((f"{self.row_word}s", f"{len(self.rows):,} of {len(self.every_row):,}"))
        unread = dict.fromkeys(self.header[place] for place in self.free() if self.cells(place))
        return [*found, ("not read", quoted(unread))] if unread else found

    # Which column holds what

    def free(self) -> list[int]:
        """The columns that no quantity has."""
        return [place for place in range(len(self.header)) if place not in self.columns.values()]

    def called(self, place: int) -> str:
        """The name by which a setting can choose this column."""
        return self.header[place] if self.header.count(self.header[place]) == 1 else f"column {place + 1}"

    def cells(self, place: int) -> list[str]:
        """A column's cells, without the blank ones."""
        return [cell for row in self.rows if (cell := row.cells[place]) and not is_blank(cell)]

    def holds(self, place: int, what: str) -> bool:
        """Whether a column's cells are of a kind that `vocabulary.toml` names. A blank column holds nothing."""
        column = (cell for row in self.rows if (cell := row.cells[place]) and not is_blank(cell))
        cells = list(islice(column, _SAMPLE_CELLS))
        has_serials = mentions(self.header[place], "date")
        tests: dict[str, Callable[[str], object]] = {
            "number": lambda cell: re.match(r"\W*\d", cell) or is_cell(cell, "not_detected"),
            "date": lambda cell: is_date(cell) or (has_serials and re.match(r"\d{5}\b", cell)),
            "day": time_kind,
            "text": lambda cell: re.search(r"[^\W\d]", cell) and not time_kind(cell),
            "flag": lambda cell: _flag(cell) is not None,
            "unit": is_unit_cell,
            "label": lambda cell: not is_unit_cell(cell),
        }
        share = sum(map(bool, map(tests[what], cells))) / max(len(cells), 1)
        return share > 0 if what == "unit" else share >= 0.5

    def names_a_reading(self, text: str) -> bool:
        """Whether a text is the name of water, furfural or DP, in the vocabulary or in `columns`."""
        return _is_named(self.spec, text, MEASURED) or any(
            COLUMNS["samples"][one].fit(text) for one in MEASURED
        )

    def check_quantities(self, quantities: Collection[str]) -> None:
        """Refuse a setting for a quantity that this kind of table does not have."""
        known = [*quantities, *_ROW_MEANINGS]
        for key in ("columns", "values", "units"):
            for quantity in (getattr(self.spec, key) or {}).keys() - known:
                text = f"{self.key}.{key} has no {quantity}."
                raise InputError(text, key=f"{self.key}.{key}", advice=f"Use one of {quoted(known)}.")

    def take_named(self, quantities: Collection[str], others: Iterable["RowTable"] = ()) -> None:
        """Take the columns that `columns` names. Several for one quantity are joined, such as a site and a name.

        A header may be absent if one of the `others` has it.
        """
        for quantity in (name for name in (*quantities, *_ROW_MEANINGS) if not self.is_settled(name)):
            given = (self.spec.columns or {}).get(quantity, ())
            names = [given] if isinstance(given, str) else given
            having = [table for table in others if names and columns_called(table.header, names[0])]
            if names and (not having or columns_called(self.header, names[0])):
                key = f"{self.key}.columns.{quantity}"
                places = [named_column(self.header, name, self.name, key) for name in names]
                self.columns[quantity] = places[0] if len(places) == 1 else self.joined(places)

    def joined(self, places: list[int]) -> int:
        """Add a column that has the cells of these, and return its place."""
        self.header.append(" + ".join(self.header[place] for place in places))
        self.rows, self.every_row = (
            [
                Row(number, (*cells, " ".join(filter(None, (cells[at] for at in places)))))
                for number, cells in rows
            ]
            for rows in (self.rows, self.every_row)
        )
        return len(self.header) - 1

    def is_settled(self, quantity: str) -> bool:
        """Whether the quantity has a column, or the scenario says that it has none."""
        return quantity in self.columns or (self.spec.columns or {}).get(quantity) == ""

    def candidates(self, meaning: Meaning) -> list[int]:
        """The unread columns that could hold it, however loosely their headers fit, the best first."""
        fits = meaning.ranked(self.header, self.free())
        holding = [place for place in fits if self.holds(place, meaning.holds or "label")]
        # A header that leaves no doubt counts even over cells that cannot be read, which are then complained of.
        sure = [at for at in fits if meaning.holds == "number" or mentions(self.header[at], "date")]
        return holding or [at for at in sure if meaning.fits_exactly(self.header[at]) and self.cells(at)]

    def match(self, meanings: Iterable[Meaning], loosely: bool = False) -> None:
        """Give each quantity the column that fits it best, unless several do so equally."""
        for meaning in (meaning for meaning in meanings if not self.is_settled(meaning.name)):
            fits = meaning.ranked(self.header, self.candidates(meaning))
            found = [
                place for place, fit in fits.items() if not fit.is_hint and (loosely or not fit.is_loose)
            ]
            best = [place for place in found if fits[place] == fits[found[0]]]
            if meaning.holds != "label" and len({tuple(self.cells(place)) for place in best}) > 1:
                self.rivals[meaning.name] = best
            elif best:
                self.columns[meaning.name] = best[0]

    def warn_of_unread(self, meanings: Iterable[Meaning]) -> None:
        """Name the columns that may hold a quantity for which none was read."""
        for meaning in meanings:
            if not self.is_settled(meaning.name) and (found := self.candidates(meaning)):
                problem = f"{self.name}: {quoted(map(self.called, found), 3)} may hold {meaning.name}, but is not read."
                key = f"columns.{meaning.name}"
                self.warn(self.refusal(problem, key, self.called(found[0]), why=' to read it, or "" if not'))

    def warn(self, doubt: InputError) -> None:
        self.note("warning", str(doubt), "unread column")

    def note(self, kind: Literal["repair", "warning", "assumption"], text: str, topic: str = "") -> None:
        """Add a note, unless the table has it already."""
        if (note := Note(kind, text, topic)) not in self.notes:
            self.notes.append(note)

    # Which rows count

    def keep_wanted(self) -> None:
        """Keep the rows that `where` asks for."""
        for header, values in self.spec.wanted.items():
            place = named_column(self.header, header, self.name, f"{self.key}.where")
            wanted, present = set(map(bare_label, values)), dict.fromkeys(self.cells(place))
            self.rows = [row for row in self.rows if bare_label(row.cells[place]) in wanted]
            if not self.rows:
                problem = (
                    f'{self.name} has no row with {quoted(values)} under "{header}", only {quoted(present)}.'
                )
                raise self.choose_rows(problem, place, next(iter(present), ""))

    def choose_rows(self, problem: str, place: int, value: str, why: str = "") -> InputError:
        """An error whose advice adds this column to `where`."""
        return self.refusal(problem, "where", {**(self.spec.where or {}), self.called(place): value}, why=why)

    def is_chosen_by(self, place: int) -> bool:
        return any(place in columns_called(self.header, header) for header in self.spec.wanted)

    def marking(self, quantity: str) -> list[int]:
        """The columns that flag rows or name their apparatus, of which a table may have several."""
        places = [self.columns[quantity]] if quantity in self.columns else []
        if not self.is_settled(quantity):
            places = self.candidates(_ROW_MEANINGS[quantity])
            if quantity == "compartment":
                places += [
                    at for at in range(len(self.header)) if at not in places and self._parts_a_unit(at)
                ]
        return [place for place in places if not self.is_chosen_by(place)]

    def _parts_a_unit(self, place: int) -> bool:
        """Whether one unit has both a main tank and other apparatus in this column, whatever its header."""
        cells = {row.cells[place] for row in self.rows}
        if len(cells) > _SAMPLE_CELLS or _ROW_MEANINGS["compartment"].rules_out(self.header[place]):
            return False
        kinds = [set(filter(kind.fits_exactly, cells)) for kind in VALUES["compartment"].values()]
        units = self.by_unit().values() if all(kinds) else ()
        return any(all(kind & {row.cells[place] for row in rows} for kind in kinds) for rows in units)

    def _is_plainly(self, quantity: str, place: int) -> bool:
        return quantity in self.columns or _ROW_MEANINGS[quantity].fits_exactly(self.header[place])

    def drop_flagged(self, verdicts: Collection[str] = ("failed", "bad")) -> None:
        """Leave out the rows that the file itself strikes out. A status among `verdicts` may judge what was tested."""
        for quantity in ("exclude", "valid", "status"):
            respell = respeller(self.spec, quantity)
            for place in filter(partial(self._is_plainly, quantity), self.marking(quantity)):
                cells = {cell: respell(cell) for cell in {row.cells[place] for row in self.rows}}
                if quantity == "status":
                    struck = self._void_statuses(place, cells, verdicts)
                else:
                    struck = {cell for cell in cells if _flag(cells[cell]) is (quantity == "exclude")}
                rows = [row for row in self.rows if row.cells[place] in struck]
                self._leave_out(rows, place, self.setting(f"columns.{quantity}", ""))

    def _void_statuses(self, place: int, cells: dict[str, str], verdicts: Collection[str]) -> set[str]:
        """A test that failed is left out, but not oil that failed its test: that would flatter the unit."""
        header, kinds = self.header[place], {cell: value_of(meant, "status") for cell, meant in cells.items()}
        is_of_test = mentions(header, "test", "sample") and "passed" not in kinds.values()
        is_told = "status" in self.columns or "status" in (self.spec.values or {})
        is_sure = is_told or is_of_test or mentions(header, "data", "qc")
        if kept := sorted(cell for cell in cells if kinds[cell] in verdicts and not is_sure):
            problem = f'{self.name}: rows with {quoted(kept, 3)} under "{header}" are read, as that may be a verdict.'
            why = ' if it marks a failed test, or "" if not'
            self.note(
                "warning",
                str(self.refusal(problem, "columns.status", self.called(place), why=why)),
                "verdicts",
            )
        return {cell for cell in cells if kinds[cell] not in (None, "passed") and cell not in kept}

    def drop_other_apparatus(self) -> None:
        """Keep each unit's main tank. Where it is not plain which that is, `where` must say."""
        respell = respeller(self.spec, "compartment")
        for place in self.marking("compartment"):
            cells = {cell: respell(cell) for cell in set(self.cells(place))}
            kinds = {cell: value_of(meant, "compartment") for cell, meant in cells.items()}
            # Under a vague header such as Type, only the cells can show that apparatus is meant.
            has_both = "main" in kinds.values() and any(
                map(VALUES["compartment"]["other"].fits_exactly, cells.values())
            )
            if not (has_both or self._is_plainly("compartment", place)):
                continue
            others, mixed = list[Row](), list[list[Row]]()
            for rows in self.by_unit().values():
                found = [kinds.get(row.cells[place], "blank") for row in rows]
                unknown = [row for row, kind in zip(rows, found, strict=True) if not kind]
                others += [row for row, kind in zip(rows, found, strict=True) if kind == "other"]
                if "main" in found:
                    others += unknown
                elif len({plain(row.cells[place]) for row in unknown}) > 1 and self.spec.where != {}:
                    mixed.append(unknown)
            self.part_mixed(mixed, place, ", or whichever is its main tank")
            self._leave_out(others, place, f"{self.key}.where")

    def part_mixed(self, mixed: list[list[Row]], place: int, why: str) -> None:
        """Refuse units whose rows differ in this column. If they are a few of many, leave those rows out."""
        if len(mixed) > FEW * len(self.by_unit()):
            cells = list(dict.fromkeys(row.cells[place] for row in mixed[0]))
            problem = f'{self.name} has {quoted(cells, 5)} under "{self.header[place]}" for one unit.'
            raise self.choose_rows(problem, place, cells[0], why)
        self._leave_out([row for rows in mixed for row in rows], place, f"{self.key}.where")

    def by_unit(self) -> dict[str, list[Row]]:
        """The rows of each unit, by its name without case or spacing."""
        units, place = defaultdict(list), self.columns.get("name")
        for row in self.rows:
            units["" if place is None else plain(self.text(row, "name"))].append(row)
        return units

    def _leave_out(self, rows: list[Row], place: int, setting: str) -> None:
        if rows:
            marks = quoted(dict.fromkeys(row.cells[place] for row in rows), 5)
            text = f'{self.name}: {counted(len(rows), self.row_word)} with {marks} under "{self.header[place]}" left out.'
            self.note("repair", f"{text} To read them, set {setting}.", "rows left out")
            gone = {row.number for row in rows}
            self.rows = [row for row in self.rows if row.number not in gone]

    # What the cells say

    def spelled(self, row: Row, quantity: str) -> str:
        """A quantity's cell, after `values` and `missing_values`."""
        if quantity not in self.columns:
            return ""
        if quantity not in self._respellers:
            self._respellers[quantity] = respeller(self.spec, quantity)
        return self._respellers[quantity](row.cells[self.columns[quantity]])

    def text(self, row: Row, quantity: str) -> str:
        """The cell, or nothing where it is a blank such as `n/a`. A unit may have any name."""
        cell = self.spelled(row, quantity)
        return "" if quantity != "name" and is_blank(cell) else cell

    def unit(self, quantity: str, kinds: tuple[str, ...]) -> UnitOfMeasure | None:
        """The unit of a whole column: the one in `units`, or else in its header."""
        if given := (self.spec.units or {}).get(quantity):
            if (unit := find_unit(given, kinds)) and not unit.energy:
                return unit
            raise self.refusal(
                f'"{given}" is no unit of {quantity}.', f"units.{quantity}", *unit_names(kinds) or [""]
            )
        stated = [unit for unit in units_in(self.header[self.columns[quantity]], kinds) if not unit.energy]
        if len({(unit.kind, unit.scale) for unit in stated}) > 1:
            problem = f"{self.label(quantity)} names two units."
            raise self.refusal(problem, f"units.{quantity}", *(unit.name for unit in stated))
        return stated[-1] if stated else None

    def own_unit(self, row: Row, quantity: str, kinds: Collection[str] | None) -> UnitOfMeasure | None:
        """The unit that a row gives after the number, or in the next cell under a header such as Unit."""
        beside, suffix = self.columns[quantity] + 1, re.sub(r"^.*\d", "", self.spelled(row, quantity))
        if (
            not suffix
            and mentions("".join(self.header[beside : beside + 1]), "unit")
            and beside in self.free()
        ):
            suffix = row.cells[beside]
        return find_unit(suffix, kinds) if suffix else None

    def number(
        self,
        row: Row,
        quantity: str,
        cell: str,
        kinds: Collection[str] = (),
        unit: UnitOfMeasure | None = None,
    ) -> tuple[float, UnitOfMeasure | None]:
        """The number in a cell or a part of one, and its unit: its own, or else the column's `unit`."""
        digits, suffix = numbers.split_number(cell) or ("", "")
        unit = find_unit(suffix, kinds) if suffix else self.own_unit(row, quantity, kinds) or unit
        if isinstance(cell, Exact):
            value = float(cell)
        else:
            value = to_number(digits, self._mark(row, quantity, digits, unit)) if digits else math.nan
        if not math.isfinite(value) or (suffix and not unit):
            raise self.unreadable(row, quantity, "is not a number")
        return value, unit

    def _mark(self, row: Row, quantity: str, digits: str, unit: UnitOfMeasure | None) -> DecimalMark:
        """A number's decimal mark. For one such as 1,234 its column shows it, or else the rest of the table."""
        if self.spec.decimal or not numbers.reads_either_way(digits):
            return self.spec.decimal or ("," if math.isnan(to_number(digits, ".")) else ".")
        for place in (self.columns[quantity], None):
            if place not in self._marks:
                places = (
                    set(range(len(self.header))) - {self.columns.get("name")} if place is None else {place}
                )
                cells = {row.cells[at] for row in self.every_row for at in places}
                self._marks[place] = set(numbers.marks_shown(cells))
            if len(self._marks[place]) == 1:
                return next(iter(self._marks[place]))
        if "." in digits and self.separator == ",":
            return "."
        if not (unit and unit.whole):
            problem = f'{self.label(quantity, row)}: "{digits}" may have a decimal mark or a thousands mark.'
            raise self.refusal(problem, "decimal", ".", ",", why=", whichever is the decimal mark")
        text = f"{self.label(quantity)} is taken to have thousands marks. If not, set {self.key}.decimal."
        self.note("assumption", text, "thousands marks")
        return "," if "." in digits else "."

    def dates(self, quantity: str) -> tuple[dict[int, float], str]:
        """Seconds since 1970 by the row's number, where it has a date; and the form of the dates, in words."""
        cells = [self.text(row, quantity) for row in self.every_row]
        try:
            seconds, form = past_dates(cells, self.spec.date_order, self.label(quantity))
        except InputError as error:
            advice = error.advice.replace("date_order", f"{self.key}.date_order", 1)
            raise InputError(error.problem, key=f"{self.key}.date_order", advice=advice) from None
        pairs = zip(self.every_row, seconds.tolist(), strict=True)
        return {row.number: time for row, time in pairs if math.isfinite(time)}, form


def _is_named(spec: TableFile, text: str, quantities: Iterable[str]) -> bool:
    """Whether `columns` names this text as the header of one of the quantities."""
    names = [name for name in map((spec.columns or {}).get, quantities) if name and isinstance(name, str)]
    return any(columns_called([text], name) for name in names if not name.startswith("column "))


def _is_figure(cell: str) -> bool:
    """Whether a cell has digits and no letters, unlike the header 2-FAL."""
    return bool(re.fullmatch(r"[\W\d]*\d[\W\d]*", cell))


def _flag(cell: str) -> bool | None:
    return mentions(cell, "exclude", "retired") or numbers.yes_or_no(cell)


def read_tables(
    spec: TableFile,
    key: str,
    folder: Path,
    meanings: Collection[Meaning],
    is_known: Callable[[str], object] = lambda _: False,
    may_turn: bool = False,
) -> list[RowTable]:
    """A table for each file and sheet. Its header is the row that has most of the `meanings`, or that `is_known`.

    With `may_turn`, a table that has a column for each date is turned to have a row for each.
    """

    def fits(cell: str, exactly: bool = False) -> bool:
        if not re.search(r"[^\W\d]", cell):
            return False
        found = (fit for meaning in meanings if (fit := meaning.fit(cell)) and not fit.is_hint)
        is_given = _is_named(spec, cell, spec.columns or ()) or bool(is_known(cell))
        return is_given or any(not (exactly and fit.is_loose) for fit in found)

    tables = []
    for file, path in find_files(spec.patterns, folder).items():
        stored = fetch(path, path.name)
        for title in spec.sheets:
            sheet = open_sheet(stored, title, spec.encoding, spec.separator)
            name = f'{sheet.name}, sheet "{title}"' if len(spec.sheets) > 1 else sheet.name
            table = RowTable(name, key, spec, file, stored.sha256, sheet.separator)
            grid = [list(map(trimmed, row)) for row in sheet.rows()]
            if not (may_turn and _fill_turned(table, grid)):
                _fill(table, grid, fits)
            if sheet.code_page:
                table.notes.append(code_page_note(name, sheet.code_page, f"set {key}.encoding"))
            table.every_row = table.rows
            tables.append(table)
    return tables


def _fill_turned(table: RowTable, grid: list[list[str]]) -> bool:
    """Where one row holds dates and a column before them names the tests. False if the table is not so."""
    rows = list(filter(filled, grid))
    for top, row in enumerate(rows[:_HEADER_ROWS]):
        dated = [place for place, cell in enumerate(row) if is_date(cell)]
        if not dated or any(_is_figure(cell) and not is_date(cell) for cell in row[dated[0] :]):
            continue
        tests = (test for test in rows[top + 1 : HEAD_ROWS] if not any(map(time_kind, test)))
        results = (
            test[: dated[0]]
            for test in tests
            if any(test[at][-1:].isdigit() for at in dated if at < len(test))
        )
        if found := [at for test in results for at, cell in enumerate(test) if table.names_a_reading(cell)]:
            columns = [list(column) for column in zip_longest(*rows, fillvalue="")]
            units = [
                cells for at, cells in enumerate(columns) if at not in dated and any(map(is_unit_cell, cells))
            ]
            table.header, table.row_word = joined_header(columns[mode(found)], units[:1], len(rows)), "column"
            table.rows = [Row(place + 1, tuple(columns[place])) for place in dated]
            return True
    return False


def _fill(table: RowTable, grid: list[list[str]], fits: Callable[..., bool]) -> None:
    """Give the table its header and its rows, and a note for every other row that is not blank."""
    first, last, names = _header(grid[:_HEADER_ROWS], fits)
    width, units, wide = len(names), list[list[str]](), list[int]()
    for number, cells in enumerate(grid, 1):
        if first < number <= last + 1 or not filled(cells):
            continue
        if number > last and not table.rows and not units and _is_units(cells, names):
            units.append(cells)
        elif reason := "a title" if number <= first else _not_data(cells, grid[last]):
            shown = " ".join(filter(None, cells))[:80]
            text = f'{table.name}, row {number} is skipped as {reason}: "{shown}".'
            table.notes.append(
                Note("warning" if number > first else "assumption", text, f"{reason} in a table")
            )
        elif table.separator and extent(cells) > width:
            wide.append(number)
        else:
            table.rows.append(Row(number, tuple(cells)))
    if wide:
        # Its cells may have slipped into the wrong columns, as they do after a decimal comma between commas.
        problem = (
            f"{table.name}, row {wide[0]} has {extent(grid[wide[0] - 1])} cells where the header has {width}."
        )
        if len(wide) > max(len(table.rows) * FEW, bool(table.rows)):
            advice = f"Set {table.key}.separator if it is not {toml_value(table.separator)}, or export it with quotes."
            raise InputError(problem, key=f"{table.key}.separator", advice=advice)
        table.notes.append(Note("warning", f"{problem} {counted(len(wide), 'such row')} left out."))
    if not table.rows:
        raise InputError(f"{table.name} has a header but no rows. Add at least one.")
    width = max(extent(names), *(extent(list(row.cells)) for row in table.rows))
    table.header = joined_header(names, units, width)
    table.rows = [Row(number, (*cells, *[""] * width)[:width]) for number, cells in table.rows]


def _header(head: list[list[str]], fits: Callable[..., bool]) -> tuple[int, int, list[str]]:
    """The header's first and last row, and its names. It has two rows where one cell spans several columns."""
    rows = {index: row for index, row in enumerate(head) if filled(row)}
    widths = Counter(map(filled, rows.values()))
    usual = max(widths, key=lambda width: (widths[width] * width, width))
    scores = {
        index: (count - sum(_is_figure(cell) or is_date(cell) for cell in row), filled(row), -index)
        for index, row in rows.items()
        if filled(row) > usual / 3 + (usual > 1) / 2 and (count := sum(map(fits, filter(None, row))))
    }
    # A grid's corner may be blank.
    widest = next(index for index, row in rows.items() if filled(row) + (not row[0]) >= usual)
    top = max(scores, key=scores.__getitem__, default=widest)
    options = [(top, top, head[top])]
    for first in (top - 1, top):
        upper, lower = rows.get(first, []), rows.get(first + 1, [])
        has_spans = 1 < filled(upper) < max(extent(upper), extent(lower))
        if has_spans and lower and not any(map(_is_figure, lower)):
            names, group = [], ""
            for above, below in zip_longest(upper, lower, fillvalue=""):
                group = above or (group if below else "")
                names.append(f"{group} {below}".strip())
            options.append((first, first + 1, names))
    return max(options, key=lambda option: sum(fits(name, exactly=True) for name in option[2]))


def _is_units(cells: list[str], header: list[str]) -> bool:
    """Whether the row under the header holds units. A transformer may be called A or K."""
    names = [cell for name, cell in zip(header, cells, strict=False) if COLUMNS["register"]["name"].fit(name)]
    names += [cell for cell in cells[:1] if cell == "A"]
    return is_units_row(cells, None) and all(map(_UNDER_A_NAME.fullmatch, names[:1]))


def _not_data(cells: list[str], header: list[str]) -> str | None:
    leading = next(filter(None, cells))
    if cells[: extent(cells)] == header[: extent(header)]:
        return "a repeated header"
    if is_cell(leading, "total"):
        return "a total"
    if leading.startswith("#") and not any(map(_is_figure, cells)) and not is_blank(leading):
        return "a remark"
    if filled(cells) == 1 and _REMARK.fullmatch(leading):
        return "a remark"
    return "a ruled line" if not re.search(r"\w", "".join(cells)) or leading.startswith("```") else None
