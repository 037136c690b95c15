"""A look at each channel of a recording."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from synth._errors import InputError
from synth._files.recording import RecordedChannel, Recording
from synth._quality import Flaw, Survey, survey, time_gaps


@dataclass(frozen=True)
class Inspected:
    channel: RecordedChannel
    survey: Survey
    flaws: tuple[Flaw, ...]  # of its samples and of its time

    @property
    def duration(self) -> float | None:
        return self.survey.samples / self.channel.rate if self.channel.rate else None


def inspect(
    recording: Recording, channels: Sequence[RecordedChannel], progress: Callable[[float], None]
) -> tuple[list[Inspected], list[str]]:
    """The channels that can be read, and why the others cannot. One bad column does not hide the rest."""
    inspected, errors = [], []
    of_time: dict[object, list[Flaw]] = {}
    for number, channel in enumerate(channels):

        def advance(share: float, done: int = number) -> None:
            progress((done + share) / len(channels))

        try:
            found = survey(recording.chunks(channel, advance, allow_gaps=True))
            if (clock := recording.clock(channel)) not in of_time:
                of_time[clock] = time_gaps(recording.time_chunks(channel))
            inspected.append(Inspected(channel, found, (*found.flaws, *of_time[clock])))
        except InputError as error:
            errors.append(str(error))
    if not inspected:
        raise InputError(errors[0])
    return inspected, list(dict.fromkeys(errors))
