"""The shortcomings of a run's complete stages, as the message at its end tells them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from rig._ledger.results import StageResult, Totals

_MOST_NAMED = 5


def listed_faults(texts: Sequence[str]) -> str:
    """A load may have a thousand steps."""
    more = len(texts) - _MOST_NAMED
    return "; ".join(texts[:_MOST_NAMED]) + (f"; and {more} more" if more > 0 else "")


@dataclass
class StageFaults:
    unmatched: int = 0  # complete stages
    named: list[tuple[str, str, list[str]]] = field(default_factory=list)  # stage, channel, shortcomings
    before_last: tuple[int, int] = (0, 0)  # how many of both there were

    def add(self, stage: StageResult) -> None:
        self.before_last = self.unmatched, len(self.named)
        self.unmatched += not stage.matched
        if self.unmatched <= _MOST_NAMED:
            channels = (stage.channels | stage.differences).items()
            self.named += [(stage.name, name, list(c.shortcomings)) for name, c in channels if c.shortcomings]

    def take_back_last(self) -> None:
        self.unmatched, named = self.before_last
        del self.named[named:]

    def reasons(self, whole_run: Mapping[str, Totals]) -> list[str]:
        found = [f'Stage "{stage}", {name}: {listed_faults(texts)}.' for stage, name, texts in self.named]
        said = {(name, text) for _, name, texts in self.named for text in texts}
        if self.unmatched > _MOST_NAMED:
            found.append(f"{self.unmatched - _MOST_NAMED} more stages are unmatched.")
        for name, channel in whole_run.items():
            if texts := [text for text in channel.shortcomings if (name, text) not in said]:
                found.append(f"{name}: {listed_faults(texts)}.")
        return found
