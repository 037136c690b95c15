"""Everything that the run window asks."""

import math
from collections.abc import Callable
from typing import Protocol

from rig._stand import Axis, Stand
from rig._tui.drawing.lines import extent
from rig._tui.prompt import Question
from rig._tui.session.outlook import Outlook
from rig._tui.session.snapshot import Snapshot
from rig._wording import reading, typed

_MOST_DETAILS = 8

Latest = Callable[[], Snapshot]


class Send(Protocol):
    def __call__(
        self, name: str, text: str = "", levels: dict[str, float] | None = None, *, confirmed: bool = False
    ) -> None: ...


def enabling(snapshot: Snapshot, send: Send, *, manual: bool) -> Question:
    def answer(_: int, text: str) -> str:
        if text.lower() != "yes":
            return "Type yes to enable the stand, or press Esc."
        send("enable" if manual else "start")
        return ""

    stand, outlook = snapshot.stand, snapshot.outlook
    which = f'the {snapshot.reality} stand "{stand.name}"'
    details = ["It waits at idle for your set-points. The test then loads:" if manual else "The test loads:"]
    if outlook:
        details += [*_loads(stand, outlook), *outlook.before_enabling]
        if len(details) > _MOST_DETAILS:
            details[_MOST_DETAILS - 1 :] = ["There is more on page 1."]
    return Question(
        f"Enable {which}{'' if manual else ' and start'}?",
        answer,
        "enable",
        [*details, "Is the stand clear and guarded?"],
        placeholder="type yes",
        states=("ready",),
    )


def _loads(stand: Stand, outlook: Outlook) -> list[str]:
    lines = []
    for axis, (low, high) in zip(stand.axes, outlook.extremes, strict=True):
        if (low, high) != (axis.idle, axis.idle):
            hertz = [
                row.frequency for row in outlook.findings.order if row.channel == axis.name and row.frequency
            ]
            pace = " to ".join(dict.fromkeys(f"{end(hertz):.3g}" for end in (min, max))) if hertz else ""
            lines.append(f"· {axis.name}: {extent(low, high)} {axis.unit}" + f", at {pace} Hz" * bool(pace))
    return lines


def _readings(snapshot: Snapshot, names: list[str]) -> list[str]:
    width, lines = max(map(len, names)), []
    for name in names:
        channel, value = snapshot.stand.channel[name], snapshot.status.get("readings", {}).get(name)
        lines.append(f"{name:<{width}}  {reading(value, channel.span):>8} {channel.unit:<4}")
    return lines


def zeroing(latest: Latest, send: Send) -> Question:
    names = list(latest().stand.channel)

    def answer(choice: int, _: str) -> str:
        send("zero", names[choice])
        return ""

    return Question(
        "Zero a sensor",
        answer,
        "zero it",
        ["It must be free of load. What it reads now becomes its idle value, or 0 if it has none."],
        lambda: _readings(latest(), names),
        states=("ready",),
    )


def set_point(latest: Latest, send: Send) -> Question:
    stand = latest().stand

    def choices() -> list[str]:
        snapshot = latest()
        lines = _readings(snapshot, [axis.name for axis in stand.axes])
        loads = snapshot.outlook.extremes if snapshot.outlook else []
        return [
            f"{line}  usable {extent(*axis.usable)}, test {extent(min(low, axis.idle), max(high, axis.idle))}"
            for line, axis, (low, high) in zip(lines, stand.axes, loads, strict=True)
        ]

    def answer(choice: int, text: str) -> str | Question:
        axis, outlook = stand.axes[choice], latest().outlook
        try:
            level = float(text)
        except ValueError:
            level = math.nan
        if not math.isfinite(level):
            return f"Type a number in {axis.unit}, such as {axis.idle:.1f}."
        reach = (axis.idle, *(outlook.extremes[choice] if outlook else ()))
        if axis.usable[0] <= level <= axis.usable[1] and not min(reach) <= level <= max(reach):
            return _beyond(axis, level, extent(min(reach), max(reach)), send)
        send("set", levels={axis.name: level})
        return ""

    return Question(
        "Manual set-point",
        answer,
        "go there",
        ["The ledger counts it. Beyond the test's own loads it is overshoot."],
        choices,
        "value",
        ("unloaded", "manual"),
    )


def _beyond(axis: Axis, level: float, loads: str, send: Send) -> Question:
    def answer(_: int, text: str) -> str:
        if text.lower() != "yes":
            return "Type yes to apply this load, or press Esc."
        send("set", levels={axis.name: level}, confirmed=True)
        return ""

    title = f"{axis.name} {level:g} {axis.unit} is beyond this test's loads ({loads} {axis.unit}). Apply it?"
    details = ["It can damage the specimen for good, and the run may then no longer match."]
    return Question(title, answer, "apply", details, placeholder="type yes", states=("unloaded", "manual"))


def note(write: Callable[[str], None]) -> Question:
    def answer(_: int, text: str) -> str:
        if text:
            write(text)
        return ""

    return Question("Note for the log and the report", answer, "save", placeholder="your note")


def leaving(snapshot: Snapshot, leave: Callable[[], None]) -> Question:
    def answer(_: int, __: str) -> str:
        leave()
        return ""

    what = {
        "holding": "The stand stays enabled and under load.",
        "manual": "The specimen STAYS UNDER MANUAL LOAD, with no end. To unload it, press Esc and then u.",
        "unloaded": "The stand stays enabled, at idle.",
    }.get(snapshot.state, "The test goes on.")
    details = [f"{what} Its limits are still watched.", f"To come back: rig watch {typed(snapshot.path)}"]
    return Question("Close this window without stopping?", answer, "close", details)
