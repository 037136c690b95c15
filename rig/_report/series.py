"""One report for a series of specimens: their lives, and the line through them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rig._records import NoLifeError, RunFolder, joined_specimens, specimen_of
from rig._report.charts import Chart, ChartAxis
from rig._report.record import Record, read_record
from rig._report.rendering import write_page
from rig._report.verdict import statement
from synth._errors import InputError
from synth._fatigue import LifeLine, Specimen, Specimens, fit_life_line, life_factor

_BAND = (0.1, 0.9)  # shares of specimens that have failed


@dataclass(frozen=True, eq=False)
class Member:
    """A run of the series."""

    record: Record
    life: Specimen | None  # None if it is no point of the line
    why_not: str


@dataclass(frozen=True, eq=False)
class Series:
    members: list[Member]
    specimens: Specimens
    line: LifeLine | None
    no_line: str  # why there is none

    @property
    def levels(self) -> list[tuple[float, float | None, float, float | None]]:
        """Each amplitude, and the cycles at which 10, 50 and 90 % have failed there."""
        if not (line := self.line):
            return []
        amplitudes = np.unique([float(f"{each:.4g}") for each in self.specimens.amplitudes])[::-1]
        early, late = (line.scatter and life_factor(share, line.scatter) for share in _BAND)
        return [
            (amplitude, early and early * median, median, late and late * median)
            for amplitude, median in zip(
                amplitudes.tolist(), line.cycles_at(amplitudes).tolist(), strict=True
            )
        ]


def read_series(runs: Sequence[Path], *, channel: str | None, gassner: bool, slope: float | None) -> Series:
    """A run that gives no life is listed with the reason, so that none drops out of a series unseen."""
    folders = [RunFolder.open(path) for path in {path.resolve(): path for path in runs}.values()]
    records = [read_record(folder) for folder in folders]
    found = [_specimen(record, channel, gassner) for record in records]
    pairs = list(zip(records, found, strict=True))
    specimens = joined_specimens({r.folder.path: own for r, own in pairs if isinstance(own, Specimens)})
    lives = iter(specimens.each)
    members = [
        Member(r, None, own) if isinstance(own, str) else Member(r, next(lives), "") for r, own in pairs
    ]
    try:
        return Series(members, specimens, fit_life_line(specimens, slope), "")
    except InputError as error:
        return Series(members, specimens, None, str(error))


def _specimen(record: Record, channel: str | None, gassner: bool) -> Specimens | str:
    """Or why the run gives none."""
    if doubts := statement(record).doubts:
        return f"Its record is in doubt: {doubts[0]}"
    if not (result := record.condition.result):
        return "It has no result: it is still running, or was cut off."
    try:
        return specimen_of(record.folder.path, result, record.findings, channel, gassner)
    except NoLifeError as error:
        return str(error)


def write_series_report(path: Path, series: Series, *, gassner: bool) -> None:
    records = [member.record for member in series.members]
    tests = [record.test for record in records if record.test]
    write_page(
        path,
        "series.html",
        series=series,
        title=" / ".join(dict.fromkeys(test.name for test in tests)) or "Fatigue tests",
        stated={
            key: ", ".join(dict.fromkeys(filter(None, (getattr(test, key) for test in tests))))
            for key in ("customer", "order_number", "operator")
        },
        laboratory=next(filter(None, (record.laboratory for record in records)), None),
        simulated=sum(record.simulated for record in records),
        kind="Gassner" if gassner else "S-N",
        load="largest amplitude" if gassner else "amplitude",
        charts=[_life_chart(series, gassner)] if series.specimens.each else [],
    )


def _life_chart(series: Series, gassner: bool) -> Chart:
    specimens, line = series.specimens, series.line
    ends = np.array([specimens.amplitudes.min() / 1.05, specimens.amplitudes.max() * 1.05])
    median = line.cycles_at(ends) if line else np.empty(0)
    edges = [median * life_factor(share, line.scatter) for share in _BAND] if line and line.scatter else []
    reached = np.concatenate([specimens.cycles, median, *edges])
    x = ChartAxis(float(reached.min()) / 1.3, float(reached.max()) * 1.5, "cycles", log=True)
    load = f"{'largest amplitude' if gassner else 'amplitude'}, {specimens.unit}"
    y = ChartAxis(ends[0] / 1.05, ends[1] * 1.05, load, log=True)
    chart = Chart("Gassner line" if gassner else "S-N line", x, y, bottom=140.0)
    if edges:
        chart.area(np.append(edges[0], edges[1][::-1]), np.append(ends, ends[::-1]))
    if line:
        chart.line("measured", median, ends)
    confirmed = np.array([each.confirmed for each in specimens.each])
    for style, chosen, label in (
        ("filled", specimens.failed & confirmed, "failed"),
        ("hollow", specimens.failed & ~confirmed, "unconfirmed"),
        ("arrow", ~specimens.failed, "run-out"),
    ):
        chart.points(style, specimens.cycles[chosen], specimens.amplitudes[chosen], label)
    return chart
