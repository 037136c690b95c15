"""Whether this computer and this bus are quick enough for a run."""

from collections.abc import Iterator

from rig._doctor.checks import CheckLine
from rig._doctor.idling import BLOCK, Idling
from rig._stand import Wiring

_TRIP_BOUND = 0.05  # seconds
_STOP_ALLOWANCE = 0.08  # seconds for taking the output back
_LEAST_MARGIN = 0.1  # seconds


def judge_outputs(idling: Idling) -> CheckLine:
    """An output that waits for a clock that never comes reports no error."""
    streams = idling.real.daq.streams
    generated, acquired = streams.generated(), streams.acquired
    counts = f"{generated} samples generated while {acquired} were acquired."
    if generated < acquired / 2:  # the count may be stale, but not by so much
        return CheckLine("FAIL", "outputs", f"only {counts} They do not get the input's sample clock.")
    return CheckLine("ok", "outputs", counts)


def judge_timing(idling: Idling, wiring: Wiring) -> Iterator[CheckLine]:
    margin = idling.real.exchange.margin
    spare = min(wiring.watchdog - margin.longest_silence, margin.shortest_queue) - margin.longest_lag
    text = (
        f"a run would go on after a further stall of {1000 * max(spare, 0):.0f} ms. "
        f"In {idling.seconds:.0f} s, readings waited at most {1000 * margin.longest_lag:.0f} ms for their "
        f"check, and a call took {1000 * margin.call:.1f} ms on average."
    )
    if spare < _LEAST_MARGIN:
        advice = "Close other programs, raise watchdog and lead, or use a quicker bus."
        yield CheckLine("FAIL", "margin", f"{text} {advice}")
    else:
        yield CheckLine("ok", "margin", text)

    delay = max(channel.input.delay for channel in idling.stand.channel.values())
    trip = BLOCK + delay + margin.mean_lag + margin.call
    late = f" That is more than {1000 * _TRIP_BOUND:.0f} ms; set the limits with more margin."
    text = f"drops the enable line about {1000 * trip:.0f} ms after a limit is broken."
    yield CheckLine("note", "trip", text + late) if trip > _TRIP_BOUND else CheckLine("ok", "trip", text)

    seconds = idling.take_back_output()
    text = f"takes the queued output back in {1000 * seconds:.0f} ms."
    if seconds > _STOP_ALLOWANCE:
        yield CheckLine(
            "note", "stop", f"{text} The drive stands still that long, so a fast cycle may overshoot."
        )
    else:
        yield CheckLine("ok", "stop", text)
