"""What the titles and comments around a table say about its numbers."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

from synth._files.facts import Mention
from synth._files.text.headings import key, names_time, split_unit, stated_unit
from synth._files.text.rows import is_comment
from synth._files.text.sheet import Worksheet
from synth._files.text.source import TextSource
from synth._files.text.unit_words import is_unit_like, unit_in_brackets, units_mentioned
from synth._files.wording import quoted
from synth._rules import format_1
from synth._units import LOAD_KINDS, dimensionless, kind_of, same_unit

_STATEMENT = re.compile(
    r"(.{0,60}?)(?<![a-z])(?:units?|einheit(?:en)?|unités?)(?: (?:are|is|in|sind))?(?![a-z])[\s:=,;|]*(.+)",
    re.I,
)
_ALL_IN = re.compile(
    r"(?:values|loads|levels|data|werte|angaben|lasten)(?: are| sind)?(?: given)? in (.+)", re.I
)
_SCALE = re.compile(
    r"(?:scale|scaling|(?:scal(?:e|ing) )?factor|multiplier|(?:skalierungs)?faktor|skalierung"
    r"|(?:\w+ ){0,3}(?:multipl(?:y|ied)|divided?|scaled)(?: \w+){0,2} by)"
    r"[\s:=,;|]+(?!1(?:[.,]0*)?$)([0-9][0-9.,eE+-]*)"
    r"|(?:1 ?)?(?:digit|count|bit|lsb) ?= ?(?!1(?:[.,]0*)? )([0-9][0-9.,eE+-]*) \S+",
    re.I,
)
_DECIMAL = re.compile(r"(?:decimal|dezimal)(?:[ _]?(?:mark|separator|zeichen))? *[:=,;\t] *(.+)", re.I)
_MARKS = {".": ".", "point": ".", "dot": ".", "punkt": ".", ",": ",", "comma": ",", "komma": ","}
_OF_ALL = {
    "",
    "y",
    "y axis",
    "vertical",
    "load",
    "loads",
    "level",
    "levels",
    "data",
    "value",
    "values",
    "all",
}
_OF_TIME = {"x", "x axis", "horizontal"}
_FORMAT = "the number format of column"
_MOST_READ = 2000  # remarks


@dataclass
class Remarks:
    of_column: dict[int, list[Mention]] = field(default_factory=dict)
    of_some_cells: dict[int, list[Mention]] = field(default_factory=dict)  # of a column, by their format
    of_loads: list[Mention] = field(default_factory=list)  # stated for all that are not time
    of_time: list[Mention] = field(default_factory=list)
    loose: list[Mention] = field(default_factory=list)  # units of load, with nothing to say whose they are
    mark: str | None = None  # the decimal mark

    @property
    def understood(self) -> int:
        """How many lines state a unit or the mark."""
        stated = [*self.of_loads, *self.of_time, *chain(*self.of_column.values())]
        return len({each.place for each in stated if not each.text.startswith(_FORMAT)}) + bool(self.mark)

    def stated(self, column: int, name: str) -> list[Mention]:
        """For that column alone."""
        return [*self.of_column.get(column, ()), *(self.of_time if names_time(name) else ())]

    def unit_of(
        self, column: int, own: str | None, stated: Sequence[Mention]
    ) -> tuple[str | None, tuple[Mention, ...]]:
        """As `with_stated_unit`. A format on some of its cells gives no unit, but can contradict one."""
        unit, rivals = with_stated_unit(own, stated)
        return unit, (
            *rivals,
            *(m for m in self.of_some_cells.get(column, ()) if not same_unit(unit, m.unit)),
        )

    def all_stated(self, column: int, name: str) -> list[Mention]:
        return self.stated(column, name) + ([] if names_time(name) else self.of_loads)

    def left_open(self, unit: str | None) -> tuple[Mention, ...]:
        """The loose mentions that matter to a typed table in `unit`. One of a multiplier always does."""
        return tuple(
            mention
            for mention in self.loose
            if unit is None or not (kind_of(mention.unit) or units_mentioned(mention.unit))
        )


def read_remarks(
    source: TextSource, lines: Iterable[tuple[int, str]], names: Sequence[str], start: int | None = None
) -> Remarks:
    """`lines` are titles and comments by their numbers, and `names` those of the table's columns.

    With `start`, the table's first line, a sheet's name, formats and comments on cells are read too.
    """
    remarks = Remarks()
    if format_1():
        return remarks
    columns = {key(split_unit(name)[0]): column for column, name in enumerate(names) if name}
    for _, (number, line) in zip(range(_MOST_READ), lines, strict=False):
        text = line[:2000].replace('"', "").lstrip(" \t,;|#%/").rstrip(" \t;|")
        if decimal := _DECIMAL.fullmatch(text):
            remarks.mark = _MARKS.get(decimal[1].lower().rstrip(",") or ",", remarks.mark)
        text = text.rstrip(", ")
        _Line(remarks, source.place(number), text, columns, len(names)).read(is_comment(line))
    if isinstance(source, Worksheet) and start is not None:
        for text in (source.title, *source.comments[:_MOST_READ]):
            remarks.loose += mentions_in(text, source.name)
        _add_formats(remarks, source, start)
    return remarks


def mentions_in(text: str, place: str) -> list[Mention]:
    return [Mention(place, text, unit) for unit in units_mentioned(text[:2000])]


def _add_formats(remarks: Remarks, sheet: Worksheet, start: int) -> None:
    for (column, unit), shown in sheet.shown.items():
        if unit is None:
            continue
        mention = Mention(sheet.place(shown.last), f"{_FORMAT} {column + 1}", unit)
        # A format that only some numbers of the column have may as well be a slip.
        bare = sheet.shown.get((column, None))
        if shown.last >= start and not (bare and bare.last >= start):
            remarks.of_column.setdefault(column, []).append(mention)
            continue
        remarks.loose.append(mention)
        if shown.last >= start:
            remarks.of_some_cells.setdefault(column, []).append(mention)


def with_stated_unit(own: str | None, stated: Sequence[Mention]) -> tuple[str | None, tuple[Mention, ...]]:
    """A column's own unit or else the stated one, and the statements that contradict it."""
    unit = own or next((mention.unit for mention in stated), None)
    # What is stated for all loads does not bind a column that has a unit of another kind.
    rivals = [
        m for m in stated if not own or (kind_of(m.unit) in (None, kind_of(own)) and is_unit_like(m.unit))
    ]
    return unit, tuple(mention for mention in rivals if not same_unit(unit, mention.unit))


def not_taken(mention: Mention) -> str:
    return f"{quoted(mention.text)} speaks of {mention.unit}, which is not taken as the unit of the values."


@dataclass
class _Line:
    remarks: Remarks
    place: str
    text: str
    columns: dict[str, int]
    width: int

    def read(self, comment: bool) -> None:
        statement = _STATEMENT.fullmatch(self.text)
        if statement and self._statement(key(statement[1]), statement[2].strip(), comment):
            return
        if (found := _ALL_IN.search(self.text)) and kind_of(unit := found[1].strip(" .)]")):
            self._add(self.remarks.of_loads, unit)
        elif scale := _SCALE.fullmatch(self.text):
            self._add(self.remarks.loose, f"a factor of {scale[1] or scale[2]}")
        elif not self._one_for_each(self.text):
            for part in re.split(r"[,;|\t]", statement[2] if statement and not statement[1] else self.text):
                self._phrase(part)

    def _statement(self, whose: str, said: str, comment: bool) -> bool:
        if dimensionless(said) or (not whose and self._one_for_each(said)):
            return True
        parts = {part.strip() for part in re.split(r"[,;|\t]", said)} - {""}
        said = parts.pop() if len(parts) == 1 else said
        # `Unit: Loader 3` names a machine. One word in a comment is meant as a unit, known or not.
        unit = said if kind_of(said) else unit_in_brackets(said) if said.count(" ") < 3 else None
        if parts or not (unit or (comment and not whose and said.isalpha())):
            return False
        said = unit or said
        if whose in self.columns:
            self._add(self.remarks.of_column.setdefault(self.columns[whose], []), said)
        elif kind_of(said) == "time" or whose in _OF_TIME:
            self._add(self.remarks.of_time, said)
        elif whose in _OF_ALL:
            self._add(self.remarks.of_loads, said)
        elif kind_of(said) in (None, *LOAD_KINDS):
            self._add(self.remarks.loose, said)
        return True

    def _one_for_each(self, text: str) -> bool:
        """A row of units."""
        for cells in (re.split(r" *[,;|\t] *", text), text.split()):
            units = [stated_unit(cell) for cell in cells]
            known = all(
                unit is None or kind_of(unit) or (" " not in unit and is_unit_like(unit)) for unit in units
            )
            if len(cells) == self.width and known and any(map(kind_of, units)):
                for column, unit in enumerate(units):
                    if unit:
                        self._add(self.remarks.of_column.setdefault(column, []), unit)
                return True
        return False

    def _phrase(self, text: str) -> None:
        name, unit = split_unit(re.sub(r" *[:=] *", " in ", text.strip(), count=1))
        if kind_of(unit) and unit and key(name) in self.columns:
            self._add(self.remarks.of_column.setdefault(self.columns[key(name)], []), unit)
        elif kind_of(unit) == "time" and unit and names_time(name) and name != unit:
            self._add(self.remarks.of_time, unit)
        else:
            self.remarks.loose += [replace(each, text=self.text) for each in mentions_in(text, self.place)]

    def _add(self, mentions: list[Mention], said: str) -> None:
        if unit := stated_unit(said):
            mentions.append(Mention(self.place, self.text, unit))
