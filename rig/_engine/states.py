"""Every state of the engine, and every way from one to another."""

from enum import StrEnum


class State(StrEnum):
    READY = "ready"  # reading, not yet enabled
    RUNNING = "running"
    HOLDING = "holding"
    UNLOADING = "unloading"
    UNLOADED = "unloaded"
    MANUAL = "manual"
    STOPPING = "stopping"
    ENDED = "ended"  # disabled


class Trigger(StrEnum):
    START = "start"
    ENABLE = "enable"  # find the idle drive, then wait unloaded
    HOLD = "hold"
    CONTINUE = "continue"
    UNLOAD = "unload"
    SET = "set"  # a manual set-point
    STOP = "stop"
    TRIP = "trip"
    AT_IDLE = "at-idle"


_S, _T = State, Trigger
_WAYS_OUT = {_T.STOP: _S.STOPPING, _T.TRIP: _S.ENDED}

TRANSITIONS: dict[State, dict[Trigger, State]] = {
    _S.READY: {_T.START: _S.RUNNING, _T.ENABLE: _S.RUNNING, _T.STOP: _S.ENDED, _T.TRIP: _S.ENDED},
    _S.RUNNING: {_T.HOLD: _S.HOLDING, _T.UNLOAD: _S.UNLOADING, **_WAYS_OUT},
    _S.HOLDING: {_T.CONTINUE: _S.RUNNING, _T.UNLOAD: _S.UNLOADING, **_WAYS_OUT},
    _S.UNLOADING: {_T.AT_IDLE: _S.UNLOADED, _T.CONTINUE: _S.RUNNING, **_WAYS_OUT},
    _S.UNLOADED: {_T.CONTINUE: _S.RUNNING, _T.SET: _S.MANUAL, **_WAYS_OUT},
    _S.MANUAL: {_T.SET: _S.MANUAL, _T.CONTINUE: _S.RUNNING, _T.UNLOAD: _S.UNLOADING, **_WAYS_OUT},
    _S.STOPPING: {_T.AT_IDLE: _S.ENDED, _T.TRIP: _S.ENDED},
    _S.ENDED: {},
}
