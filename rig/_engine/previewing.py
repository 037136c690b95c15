"""What a test will do to its specimen, preparation included, before anything moves."""

from dataclasses import replace

from rig._engine import preparation
from rig._engine.operating_points import begins_at
from rig._engine.sequencer import IDLE_SECONDS
from rig._ledger import Ledger
from rig._programme import CheckResult, Preparation, Programme, examine
from rig._records import read_model
from rig._supervisor import CHECK_SECONDS


def preview(programme: Programme) -> CheckResult:
    findings, stand = examine(programme), programme.stand
    if programme.test.control.correction == "off" or programme.warm_ups == len(programme.stages):
        return findings
    ledger = Ledger(programme)
    outline = preparation.outline(ledger)
    stages = (stage for stage in programme.stages[programme.warm_ups :] if stage.inspection is None)
    rehearsals = max(0, len({stage.conditions.operating_point(stand) for stage in stages}) - 1)
    rehearsing, saved = rehearsals * outline.rehearsal_seconds, _model_serves(ledger)
    return replace(
        findings,
        preparation=None if saved else _identification(programme, outline),
        model_check_seconds=CHECK_SECONDS * saved,
        rehearsals=rehearsals,
        rehearsal_seconds=rehearsing,
        preparation_seconds=IDLE_SECONDS + (CHECK_SECONDS if saved else outline.seconds) + rehearsing,
    )


def _model_serves(ledger: Ledger) -> bool:
    programme, stand = ledger.programme, ledger.programme.stand
    if (written := programme.test.control.model) is None:
        return False
    model = read_model(programme.files[written], stand.name, stand.axes)
    covers = model.covers(stand.axes, preparation.demands(ledger))
    suits = stand.virtual or not model.virtual  # a simulation's model does not serve a real stand
    return model.proven and suits and covers and begins_at(programme, model.outputs)


def _identification(programme: Programme, outline: preparation.Outline) -> Preparation:
    loads = zip(programme.stand.axes, outline.lows.tolist(), outline.highs.tolist(), strict=True)
    warm_ups = [stage.name for stage in programme.stages[: programme.warm_ups] if stage.until]
    return Preparation(
        outline.seconds,
        warm_ups[-1] if warm_ups else None,
        {axis.name: (low, high) for axis, low, high in loads},
    )
