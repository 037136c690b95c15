"""What the journal is told as pieces and stages end, and the warning that a run can no longer match."""

from collections.abc import Sequence
from typing import Any

from rig._engine.messages import Alarm
from rig._engine.plan_queue import SequencerPorts
from rig._engine.plans import Recipe
from rig._engine.position import Position
from rig._ledger import Ledger, listed_faults
from rig._wording import counted


class ProgressNotes:
    def __init__(self, ledger: Ledger, ports: SequencerPorts) -> None:
        self._ledger = ledger
        self._ports = ports

    def piece(self, position: Position, recipe: Recipe, errors: Sequence[float | None]) -> None:
        """`errors` are those of each axis's waveform."""
        ledger, channels = self._ledger, {}
        for row, (axis, error) in enumerate(zip(ledger.axes, errors, strict=True)):
            edits = {"error": error, "left_out": recipe.left_out[row], "made_up": recipe.made_up[row]}
            channels[axis.name] = ledger.progress(row) | edits
        stage = ledger.programme.stages[recipe.stage]
        message = "Played again" if recipe.extra else f"Pass {recipe.passes:.4g} of {stage.passes}"
        details = {
            "stage": recipe.stage,
            "passes": recipe.passes,
            "top_up": recipe.extra,
            "channels": channels,
        }
        self._ports.note("progress", message, details)
        if not position.lost and (so_far := ledger.unfinished_stage()) and not so_far.matched:
            self._loss(
                position, stage.name, {name: own.shortcomings for name, own in so_far.channels.items()}
            )

    def stage(self, position: Position, result: dict[str, Any]) -> None:
        """`position` is still in that stage."""
        stages, channels = self._ledger.programme.stages, result["channels"]
        name = stages[position.stage].name
        if self._ledger.unmatched and not result["matched"] and position.stage + 1 < len(stages):
            self._loss(position, name, {channel: own["shortcomings"] for channel, own in channels.items()})
        left_out = [
            f" Of {channel}, {counted(own['left_out'], 'cycle')} were left out to offset unload cycles, "
            f"and {own['made_up']} made up."
            for channel, own in channels.items()
            if own.get("left_out")
        ]
        self._ports.note("stage", f'Stage "{name}" is complete.{"".join(left_out)}', result)

    def _loss(self, position: Position, stage: str, shortcomings: dict[str, Sequence[str]]) -> None:
        if not position.lost:
            position.lost = True
            faults = " ".join(
                f"{name}: {listed_faults(texts)}." for name, texts in shortcomings.items() if texts
            )
            message = f'The run can no longer match. Stage "{stage}", {faults}'
            advice = "The test goes on. To spare the specimen, stop it and find the cause."
            self._ports.alarm(Alarm("unmatched", "warn", message, advice))
