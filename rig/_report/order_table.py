"""The order beside what was applied: the table on the report's first page."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from rig._ledger import Extremes, StageResult
from rig._programme import OrderRow, Programme, examine
from rig._records import Figures

_ROUND = re.compile(r" \((?:(?! \().)* \d+ of \d+\)$")  # as the rounds of a group are named


@dataclass(frozen=True)
class OrderLine:
    """A step, hold or spectrum, over all rounds of its stage. What the run did not record is None."""

    row: OrderRow
    ordered: int
    seconds: float  # as ordered
    applied: int | None = None
    in_tolerance: int | None = None
    valleys: Extremes | None = None
    peaks: Extremes | None = None  # of a hold: its lowest and highest reading
    seconds_within: float | None = None


@dataclass(frozen=True)
class OrderedStage:
    name: str
    rounds: int
    warm_up: bool
    conditions: str  # its slow outputs, such as the shaft's speed, if the order sets any
    state: str  # "matched", "not matched", "unfinished" or "not begun"; of an inspection "done" or "not done"
    lines: list[OrderLine]


def order_table(programme: Programme, figures: Figures | None) -> list[OrderedStage]:
    """The rounds of a group are summed, so that a long order still fits a page."""
    checked, rows = examine(programme), defaultdict(list)
    for row in checked.order:
        rows[row.stage].append(row)
    rounds = defaultdict(list)
    for number, stage in enumerate(programme.stages):
        name = _first_name(stage.name)
        rounds[name, stage.inspection or stage.playlist].append(number)
    results = {result.stage: result for result in figures.begun_stages} if figures else {}
    table, facts = [], checked.stages
    for (name, _), numbers in rounds.items():
        stage, begun = programme.stages[numbers[0]], [results[n] for n in numbers if n in results]
        done = sum(number < figures.stage for number in numbers) if figures else 0
        if stage.inspection is not None:
            state = "done" if done == len(numbers) else "unfinished" if done else "not done"
        elif figures and not all(result.matched for result in begun if result.stage < figures.stage):
            state = "not matched"
        else:
            state = "matched" if done == len(numbers) else "unfinished" if begun else "not begun"
        lines = [_line(row, len(numbers), begun) for row in rows[numbers[0]]]
        title = name if len(numbers) > 1 else stage.name
        table.append(
            OrderedStage(
                title, len(numbers), stage.until is not None, facts[numbers[0]].conditions, state, lines
            )
        )
    return table


def _first_name(name: str) -> str:
    while (shorter := _ROUND.sub("", name)) != name:
        name = shorter
    return name


def _line(row: OrderRow, rounds: int, results: Sequence[StageResult]) -> OrderLine:
    order = row, rounds * row.cycles, rounds * row.seconds
    own = [load for each in results if (load := (each.channels | each.differences).get(row.channel))]
    if steps := [step for each in own for step in each.steps if step.step == row.step]:
        return OrderLine(
            *order,
            applied=sum(step.applied for step in steps),
            in_tolerance=sum(step.in_tolerance for step in steps),
            valleys=_widest(step.valleys for step in steps),
            peaks=_widest(step.peaks for step in steps),
        )
    if holds := [each.hold for each in own if each.hold]:
        within = sum(hold.seconds_within for hold in holds)
        return OrderLine(*order, peaks=_widest(hold.reached for hold in holds), seconds_within=within)
    if row.kind == "spectrum" and (counted := [each for each in own if each.close]):
        return OrderLine(*order, applied=sum(each.applied_cycles for each in counted))
    return OrderLine(*order)


def _widest(all_extremes: Iterable[Extremes | None]) -> Extremes | None:
    values = [value for extremes in all_extremes if extremes for value in extremes]
    return (min(values), max(values)) if values else None
