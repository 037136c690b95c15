"""What can be asked of a run: its status, its latest signal, and commands."""

import time
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from rig._engine import Command, Name, NeedsConfirmationError, RefusedError, Run, State
from rig._live.trace import Trace
from rig._live.wire import LONGEST_TEXT
from rig._records import DRAFT
from synth._errors import InputError

_COMMAND_SECONDS = 3.0


class _Request(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)


class _Status(_Request):
    ask: Literal["status"]
    since: float | None = None  # test time after which the signal is wanted, too


class _Command(_Request):
    ask: Literal["command"]
    name: Name
    text: Annotated[str, Field(max_length=LONGEST_TEXT)] = ""
    levels: dict[str, float] = {}
    confirmed: bool = False


class _Amend(_Request):
    ask: Literal["amend"]
    draft: Annotated[str, Field(pattern=DRAFT)]  # a folder among the run's amendments


_Any = _Status | _Command | _Amend
_REQUEST: TypeAdapter[_Any] = TypeAdapter(Annotated[_Any, Field(discriminator="ask")])


def answer(run: Run, message: dict[str, Any]) -> dict[str, Any]:
    try:
        request = _REQUEST.validate_python(message)
        if isinstance(request, _Amend):
            return {"adopted": _amend(run, request.draft), "status": run.status()}
        if isinstance(request, _Command):
            _carry_out(run, Command(request.name, request.text, request.levels, confirmed=request.confirmed))
            return {"status": run.status()}
    except ValidationError as error:
        first = error.errors()[0]
        return {"refused": f"{'.'.join(map(str, first['loc'][1:])) or 'The request'}: {first['msg']}."}
    except NeedsConfirmationError as refusal:
        return {"refused": str(refusal), "confirm": True}
    except (RefusedError, InputError) as refusal:
        return {"refused": str(refusal)}
    return {"status": run.status(), "trace": None if request.since is None else _trace(run, request.since)}


def _carry_out(run: Run, command: Command) -> None:
    done, deadline = run.engine.submit(command), time.monotonic() + _COMMAND_SECONDS
    while time.monotonic() < deadline:
        ended = run.engine.state is State.ENDED
        try:
            return done.result(0.05)
        except TimeoutError:
            if ended and command.name in ("stop", "abort"):
                return None
            if ended:
                raise RefusedError("The run has ended.") from None
    raise RefusedError(f"The controller has not yet carried out the {command.name}. It will when it can.")


def _amend(run: Run, draft: str) -> bool:
    done = run.amend(run.folder.home_of(1).with_name(draft))
    while True:
        try:
            return done.result(0.05)
        except TimeoutError:
            if run.engine.state is State.ENDED and done.cancel():
                raise RefusedError("The run has just ended. Amend it again.") from None


def _trace(run: Run, since: float) -> dict[str, Any] | None:
    rate, rows = run.hardware.rate, [axis.row for axis in run.programme.stand.axes]
    batches = [each for each in run.outer_loop.trace.copy() if each[0] / rate > since]
    if not batches:
        return None
    wanted = np.concatenate([each[1] for each in batches], axis=1)
    measured = np.concatenate([each[2][rows] for each in batches], axis=1)
    return Trace.of(wanted, measured, batches[-1][0] / rate, rate).plain()
