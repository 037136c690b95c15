"""The stream as others see it: it takes commands from any thread, and carries them out between blocks."""

from concurrent.futures import Future
from functools import partial

from rig._engine.commands import Command, RefusedError, check_within, set_points, tare_for
from rig._engine.messages import Alarm, Ending, NewLimits
from rig._engine.states import TRANSITIONS, State, Trigger
from rig._engine.stream import Stream


class Engine(Stream):
    def submit(self, item: Command | Alarm | NewLimits) -> Future[None]:
        """From any thread or signal handler. The future fails with `RefusedError` if it cannot be done."""
        answer: Future[None] = Future()
        self._inbox.put(partial(self._take, item, answer))
        return answer

    def unanswered(self) -> list[Command | Alarm | NewLimits]:
        """Takes out what has been submitted since the engine ended."""
        return [self._inbox.get().args[0] for _ in range(self._inbox.qsize())]

    def _take(self, item: Command | Alarm | NewLimits, answer: Future[None]) -> None:
        try:
            if isinstance(item, Alarm):
                self._raise([item])
            elif isinstance(item, NewLimits):
                self._stand = item.stand
                self.guard.set_limits(item.stand)
            else:
                self._command(item)
        except RefusedError as refusal:
            answer.set_exception(refusal)
        else:
            answer.set_result(None)

    def _command(self, command: Command) -> None:
        match command.name:
            case "start" | "enable":
                self._start = self._allowed(Trigger(command.name))
            case "hold":
                if self.state is not State.HOLDING:
                    self._allowed(Trigger.HOLD)
                    self._hold("Held by the operator.")
                self._held_by_operator = True
            case "continue":
                self._allowed(Trigger.CONTINUE)
                self._held_by_operator = False
                if holds := self._holds():
                    raise RefusedError(f"The test has to wait for {holds}.")
                self._go_on("Continued by the operator.")
            case "unload":
                self._allowed(Trigger.UNLOAD)
                self._unload("Unloaded by the operator.")
            case "set":
                self._set(command)
            case "stop":
                self._stop(Ending("stopped", command.cause, command.text or "Stopped by the operator."))
            case "failed":
                advice = "No more load is applied."
                self._raise([Alarm("finding", "stop", command.text, advice, specimen=True)])
            case "abort":
                self._raise([Alarm("abort", "trip", "Aborted by the operator.", "Go on with rig resume.")])
            case "zero":
                self._zero(command.text)
            case "note":
                self._note("note", command.text)
            case "acknowledge":
                if self.alarms:
                    self._note("acknowledged", f"Acknowledged: {self.alarms.popleft().message}")

    def _set(self, command: Command) -> None:
        self._allowed(Trigger.SET)
        present, known = self._generator.destination, self._feedforward.tried
        destination = set_points(self._stand, present, command.levels, identified=known)
        if not command.confirmed:
            check_within(self._stand, self.extremes, command.levels)
        self._generator.move_to(destination)
        levels = ", ".join(f"{name} {level:g}" for name, level in command.levels.items())
        levels += ", confirmed a second time" * command.confirmed
        self._go(Trigger.SET, f"Manual set-point: {levels}. It counts, also as overshoot.")

    def _zero(self, name: str) -> None:
        if self.state is not State.READY:
            raise RefusedError("A sensor can be zeroed only before the stand is enabled.")
        row, shift = tare_for(self._stand, name, self.readings, self._tare)
        self._tare[row] += shift
        self._tared = True
        self._note("zero", f"{name} was zeroed: it read {shift:.4g}.", signal=name, value=shift)

    def _allowed(self, trigger: Trigger) -> Trigger:
        if trigger not in TRANSITIONS[self.state]:
            raise RefusedError(f'"{trigger}" is not possible while the stand is {self.state}.')
        return trigger
