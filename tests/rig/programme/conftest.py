from collections import Counter
from dataclasses import dataclass

import numpy as np
import pytest

from benchmarks.recount import cycles_of
from rig._programme.piece import free_piece
from rig._programme.programme import load_programme
from rig._stand.loading import load_stand


@pytest.fixture(scope="session")
def reference():
    return load_stand(None)


@pytest.fixture
def programme_of(tmp_path, reference):
    """Loads a test that starts with the lines of its first stage. Keywords are CSV files beside it."""

    def load(stages, stand=reference, **files):
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text, "utf-8")
        (tmp_path / "test.toml").write_text(f'name = "Synthetic"\n[[stage]]\n{stages}\n', "utf-8")
        return load_programme(tmp_path / "test.toml", stand)

    return load


@dataclass
class Played:
    signal: np.ndarray
    pieces: list
    seconds: list

    def cycles(self, axis):
        """By pyLife."""
        return Counter((low, high) for low, high in cycles_of(self.signal[axis]).tolist() if high > low)


@pytest.fixture
def play():
    """Plays a programme as the engine does, and holds it to what every piece promises."""

    def played(programme, passes=None, rate=1000.0):
        stand, passes, pieces = programme.stand, passes or {}, []
        levels = programme.stages[0].entry
        parts = [levels[:, None]]
        for number, stage in enumerate(programme.stages):
            own = [piece for piece in stage.pieces(rate) if piece.passes <= passes.get(number, np.inf)]
            moves = stage.inspection is None and (levels != stage.entry).any()
            for piece in [free_piece(stand, rate, np.column_stack([levels, stage.entry]))] * int(moves) + own:
                shaped = piece.shape()
                assert [points[0] for points in piece.points] == levels.tolist()
                for points, turns, wanted in zip(piece.points, shaped.turns, shaped.wanted, strict=True):
                    assert np.append(points[0], wanted)[turns + 1].tolist() == points.tolist()
                    assert wanted[-1] == points[-1]
                parts.append(shaped.wanted)
                levels = shaped.wanted[:, -1]
            pieces += own
        signal = np.hstack(parts)
        assert (np.abs(np.diff(signal)).max(axis=1) * rate <= [1.005 * a.fastest for a in stand.axes]).all()
        return Played(signal, pieces, [part.shape[1] / rate for part in parts[1:]])

    return played


@pytest.fixture
def target():
    def cells(programme, axis, passes=None):
        cycles = programme.target(axis, passes or {})
        return Counter(dict(zip(zip(cycles.low, cycles.high, strict=True), cycles.count, strict=True)))

    return cells
