"""A run's figures, put together from the ledger and from what the outer loop knows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from rig._engine.position import Position
from rig._ledger import CalculatedTotals, Ledger
from rig._records import Figures, Gap, Tolerances


def figures_of(
    ledger: Ledger,
    position: Position,
    *,
    seconds: float,
    exempt_seconds: float,
    simulated: bool,
    correction: str,
    saturation: Sequence[Sequence[str]],
    calculated: Mapping[str, CalculatedTotals],
    gaps: Sequence[Gap],
) -> Figures:
    """Without the complete stages, which `Figures.document` is given."""
    test, stand = ledger.programme.test, ledger.programme.stand
    return Figures(
        test=test.name,
        stand=stand.name,
        virtual=stand.virtual,
        simulated=simulated,
        seconds=seconds,
        exempt_seconds=exempt_seconds,
        stage=position.stage,
        passes=position.passes,
        rules=ledger.programme.rules,
        acceptance=Tolerances(**vars(test.acceptance)),
        correction=correction,
        signals=test.recording.keep,
        channels={
            name: replace(totals, saturation=tuple(ends)) if ends else totals
            for (name, totals), ends in zip(ledger.figures().items(), saturation, strict=True)
        },
        calculated=dict(calculated),
        stages=(),
        unmatched_stages=ledger.unmatched,
        unfinished_stage=ledger.unfinished_stage(),
        gaps=tuple(gaps),
    )
