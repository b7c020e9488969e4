"""Joins cell.py to pythonfmu: the ports, their checks, and rollback."""

import atexit
import copy
import ctypes
import functools
import json
import math
import sys
import traceback
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pythonfmu import Fmi2Slave
from pythonfmu.enums import Fmi2Status

Values = dict[str, Any]

_TYPES = {"real": float, "integer": int, "boolean": bool}
_REMEMBERED = ("given", "state", "stepped_with", "has_warned")


def _keep_alive(*objects: object) -> None:
    """Add a reference to objects that pythonfmu 0.7's binary releases once too often."""
    for each in objects:
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(each))


@functools.cache
def _release_before_exit(resources: Path) -> None:
    """On Linux the binary frees one object twice as the process ends, unless it is freed sooner.

    This is for hosts that are Python programs: they alone have arguments, and end Python first.
    """
    library = resources.parent / "binaries" / "linux64" / f"{__name__}.so"
    if sys.platform == "linux" and sys.orig_argv and library.exists():
        atexit.register(ctypes.CDLL(str(library)).finalizePythonInterpreter)


def _reported(method: Callable[..., Any]) -> Callable[..., Any]:
    """Let an exception reach the host as a failed call, with the instance still whole.

    An exception is the only way to fail a call; a step that returns False ends a run in silence.
    The binary then releases the instance, and does so again when the host frees it.
    """

    @functools.wraps(method)
    def call(self: Any, *arguments: Any, **options: Any) -> Any:
        try:
            return method(self, *arguments, **options)
        except Exception as error:
            # The binary hands messages to the host's logger only if debug logging is on.
            cause = error if type(error) is ValueError else traceback.format_exc()
            print(f"{self.instance_name}: {cause}", file=sys.stderr)  # noqa: T201
            _keep_alive(self, type(self), self.log_queue)
            raise

    return call


def _load(path: Path) -> types.ModuleType:
    """Run a file outside `sys.modules`, so that an edited copy of this FMU runs its own code."""
    module = types.ModuleType(path.stem)
    exec(compile(path.read_bytes(), str(path), "exec"), module.__dict__)
    return module


class CellSlave(Fmi2Slave):  # type: ignore[misc]
    @_reported
    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        folder = Path(self.resources)
        _release_before_exit(folder)
        # The binary put this folder first, where cell.py would hide the host's own modules.
        sys.path[:] = [entry for entry in sys.path if entry != self.resources]
        self.cell = _load(folder / "cell.py").Cell(folder, _load(folder / "equations.py"))
        self.ports: list[Values] = self.cell.data["ports"]
        self.given = {
            port["name"]: _TYPES[port["kind"]](port["start"])
            for port in self.ports
            if port["start"] is not None
        }
        self.state: Values | None = None  # until initialisation ends
        self.stepped_with: Values | None = None
        self.has_warned = False

    @_reported
    def exit_initialization_mode(self) -> None:
        given, least = self.given, self.cell.data["thermal_value_min"]
        if given["temperature"] == 0:
            raise ValueError("temperature is 0 K. Connect it, or give it a start value in kelvin.")
        self._check_current(given["current"])
        if given["thermal"] and min(given["heat_capacity"], given["thermal_conductance"]) < least:
            raise ValueError(
                f"thermal is on, so heat_capacity and thermal_conductance must each be {least:g} "
                "or more. They start at 0 if the cell's were not measured."
            )
        self.state = self.cell.start(given)

    @_reported
    def do_step(self, time: float, dt: float) -> bool:
        if self.state is None:
            raise ValueError("This call must come after initialisation.")
        if not (dt >= 0 and math.isfinite(time + dt)):
            raise ValueError(f"Cannot step by {dt:g} s from {time:g} s.")
        state = self.cell.step(self.given, self.state, dt)
        outputs = self.cell.report(self.given, state)
        if not all(map(math.isfinite, outputs.values())):
            raise ValueError(f"The step of {dt:g} s from {time:g} s has no finite result.")
        self.state, self.stepped_with = state, dict(self.given)
        if outputs["outside_measured_range"] and not self.has_warned:
            self.has_warned = True
            self.log("The cell is outside the measured range.", Fmi2Status.warning)
        return True

    @_reported
    def _get(self, references: list[int], kind: str) -> list[Any]:
        state = self.state or self.cell.start(self.given)
        if not self._last_step_stands():
            state = self.cell.step(self.given, state, 0.0)
        values = self.given | self.cell.report(self.given, state)
        return [_TYPES[kind](values[self._port(each, kind)["name"]]) for each in references]

    @_reported
    def _set(self, references: list[int], values: list[Any], kind: str) -> None:
        ports = [self._port(reference, kind) for reference in references]
        for port, value in zip(ports, values, strict=True):
            self._check(port, value)
        self.given.update(zip((port["name"] for port in ports), values, strict=True))

    def get_real(self, references: list[int]) -> Any:
        return self._get(references, "real")

    def get_integer(self, references: list[int]) -> Any:
        return self._get(references, "integer")

    def get_boolean(self, references: list[int]) -> Any:
        return self._get(references, "boolean")

    def get_string(self, references: list[int]) -> Any:
        return self._get(references, "string")

    def set_real(self, references: list[int], values: list[float]) -> None:
        self._set(references, values, "real")

    def set_integer(self, references: list[int], values: list[int]) -> None:
        self._set(references, values, "integer")

    def set_boolean(self, references: list[int], values: list[bool]) -> None:
        self._set(references, values, "boolean")

    def set_string(self, references: list[int], values: list[str]) -> None:
        self._set(references, values, "string")

    def _last_step_stands(self) -> bool:
        """A step reads its tables before the cell warms, so its voltage is kept, not redone."""
        names = ["current", "resistance_scale", *([] if self.given["thermal"] else ["temperature"])]
        then = self.stepped_with
        return then is not None and all(self.given[name] == then[name] for name in names)

    def _port(self, reference: int, kind: str) -> Values:
        if not (0 <= reference < len(self.ports) and self.ports[reference]["kind"] == kind):
            raise ValueError(f"No variable of this type has value reference {reference}.")
        return self.ports[reference]

    def _check(self, port: Values, value: float) -> None:
        name, has_started = port["name"], self.state is not None
        if name not in self.given:
            raise ValueError(f"{name} is computed, and cannot be set.")
        if has_started and port["role"] == "fixed" and value != self.given[name]:
            raise ValueError(f"{name} is fixed once the run has started. Reset the FMU first.")
        if not math.isfinite(value):
            raise ValueError(f"{name} must be a finite number, not {value}.")
        # Masters start a connected input at 0 and only then copy the real value in.
        if name == "temperature" and value == 0 and not has_started:
            return
        if name == "temperature_start" and value != 0:
            port = next(each for each in self.ports if each["name"] == "temperature")
        low = -math.inf if port["low"] is None else port["low"]
        high = math.inf if port["high"] is None else port["high"]
        if not low <= value <= high:
            hint = " Give kelvin, not degrees Celsius." if port["name"] == "temperature" else ""
            raise ValueError(f"{name} is {value:g}, but must lie from {low:g} to {high:g}.{hint}")
        if name == "current" and has_started:
            self._check_current(value)

    def _check_current(self, current: float) -> None:
        data, given = self.cell.data, self.given
        one_c = data["capacity_ah"] * given["capacity_scale"] * given["n_parallel"]
        if abs(current) > data["c_rate_max"] * one_c:
            raise ValueError(
                f"current is {current:g} A, over {data['c_rate_max']:g} times the capacity of "
                f"{one_c:g} Ah per hour. Check its unit and n_parallel."
            )

    def _get_fmu_state(self) -> Values:
        saved = {name: copy.deepcopy(getattr(self, name)) for name in _REMEMBERED}
        return {"owner": __name__, **saved}

    @_reported
    def _set_fmu_state(self, saved: Values) -> None:
        if saved.get("owner") != __name__ or saved.keys() != self._get_fmu_state().keys():
            raise ValueError("This saved state is damaged, or belongs to another FMU.")
        for name in _REMEMBERED:
            setattr(self, name, copy.deepcopy(saved[name]))

    @staticmethod
    def _fmu_state_from_bytes(serialised: bytes) -> Values:
        """With no instance at hand to keep alive, damage is left for `_set_fmu_state` to refuse."""
        try:
            return dict(json.loads(serialised))
        except (ValueError, TypeError):
            return {}
