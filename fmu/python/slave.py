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
_REMEMBERED = ("given", "state", "stepped_with", "has_advanced", "chosen", "warned")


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
        self.ports: dict[int, Values] = {int(n): p for n, p in self.cell.data["ports"].items()}
        self.given = {
            port["name"]: _TYPES[port["kind"]](port["start"])
            for port in self.ports.values()
            if port["start"] is not None
        }
        self.state: Values | None = None  # until initialisation ends
        self.stepped_with: Values | None = None
        self.has_advanced = False
        # Whether the host or the model, and not a default, gave these values.
        self.chosen = {"temperature": False, "thermal_conductance": self.given["heat_capacity"] > 0}
        self.warned: list[str] = []

    @_reported
    def exit_initialization_mode(self) -> None:
        self._check_ready()
        self.state = self.cell.start(self.given)

    @_reported
    def do_step(self, time: float, dt: float) -> bool:
        if self.state is None:
            raise ValueError("This call must come after initialisation.")
        if not (dt >= 0 and math.isfinite(time + dt)):
            raise ValueError(f"Cannot step by {dt:g} s from {time:g} s.")
        if not self.has_advanced:
            self._check_ready()
        state = self.cell.step(self.given, self.state, dt)
        outputs = self.cell.report(self.given, state)
        if not all(map(math.isfinite, outputs.values())):
            raise ValueError(f"The step of {dt:g} s from {time:g} s has no finite result.")
        self.state, self.stepped_with = state, dict(self.given)
        self.has_advanced |= dt > 0
        if outputs["outside_measured_range"]:
            self._warn_once("The cell is outside the measured range.")
        largest, resized, hint = self.cell.data["percent_scale"]
        scales = {name: self.given[name] for name in ("capacity_scale", "resistance_scale")}
        if max(scales.values()) > largest and math.prod(scales.values()) > resized:
            self._warn_once(f"{max(scales, key=scales.__getitem__)} is over {largest:g}. {hint}")
        unused, switch = ("current", "on") if self.given["power_control"] else ("power", "off")
        if self.given[unused]:
            self._warn_once(f"The input {unused} has no effect, as power_control is {switch}.")
        return True

    def _warn_once(self, message: str) -> None:
        if message not in self.warned:
            self.warned.append(message)
            self.log(message, Fmi2Status.warning)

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
        before, names = dict(self.given), [port["name"] for port in ports]
        self.given.update(zip(names, values, strict=True))
        self.chosen["thermal_conductance"] |= "thermal_conductance" in names
        if self.state is None:
            self.chosen["temperature"] |= "temperature" in names
        elif not self.has_advanced:
            # Some hosts set parameters, or give the first temperature, only after initialisation.
            changed = {
                p["name"]: p["role"] for p in ports if self.given[p["name"]] != before[p["name"]]
            }
            is_late = "temperature" in changed and not self.chosen["temperature"]
            if is_late or "fixed" in changed.values():
                self.state, self.stepped_with = self.cell.start(self.given), None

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
        names = ["power" if self.given["power_control"] else "current", "resistance_scale"]
        names += [] if self.given["thermal"] else ["temperature"]
        then = self.stepped_with
        return then is not None and all(self.given[name] == then[name] for name in names)

    def _port(self, reference: int, kind: str) -> Values:
        if reference not in self.ports or self.ports[reference]["kind"] != kind:
            raise ValueError(f"No variable of this type has value reference {reference}.")
        return self.ports[reference]

    def _check(self, port: Values, value: float) -> None:
        name, has_started = port["name"], self.state is not None
        if name not in self.given:
            raise ValueError(f"{name} is computed, and cannot be set.")
        if self.has_advanced and port["role"] == "fixed" and value != self.given[name]:
            raise ValueError(f"{name} is fixed once time has advanced. Reset the FMU first.")
        if not math.isfinite(value):
            raise ValueError(f"{name} must be a finite number, not {value}.")
        # Masters start a connected input at 0 and only then copy the real value in.
        if name == "temperature" and value == 0 and not has_started:
            return
        if name == "temperature_start" and value != 0:
            port = next(each for each in self.ports.values() if each["name"] == "temperature")
        low = -math.inf if port["low"] is None else port["low"]
        high = math.inf if port["high"] is None else port["high"]
        if not low <= value <= high:
            hint = " Give kelvin, not degrees Celsius." if port["name"] == "temperature" else ""
            raise ValueError(f"{name} is {value:g}, but must lie from {low:g} to {high:g}.{hint}")
        if name == "current" and has_started:
            self._check_current(value)

    def _check_ready(self) -> None:
        if self.given["temperature"] == 0:
            raise ValueError("temperature is 0 K. Connect it, or give it a start value in kelvin.")
        self._check_current(self.given["current"])
        is_known = self.given["heat_capacity"] > 0 and self.chosen["thermal_conductance"]
        if self.given["thermal"] and not is_known:
            raise ValueError(
                "thermal is on, so set heat_capacity and thermal_conductance. They start at 0 if "
                "the cell's were not measured."
            )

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
