"""The cell that this FMU runs. Edit it, equations.py or cell.json, and zip the FMU again.

`given` holds the inputs and parameters by name. A state is a dictionary of numbers and lists of
numbers; whatever you add to it is saved and rolled back with the rest.
"""

import json
from bisect import bisect_right
from pathlib import Path
from typing import Any

Values = dict[str, Any]


def locate(grid: list[float], value: float) -> tuple[int, float]:
    """The index of the grid point below, and the weight of the one above, clamped at the ends."""
    below = min(max(bisect_right(grid, value) - 1, 0), len(grid) - 2)
    weight = (value - grid[below]) / (grid[below + 1] - grid[below])
    return below, min(max(weight, 0.0), 1.0)


class Cell:
    def __init__(self, folder: Path, equations: Any) -> None:
        self.data = json.loads((folder / "cell.json").read_text(encoding="utf-8"))
        self.equations = equations

    def start(self, given: Values) -> Values:
        """The state of a cell at rest."""
        has_own = given["thermal"] and given["temperature_start"]
        return {
            "soc": given["soc_start"],
            "hysteresis": given["hysteresis_start"],
            "temperature_k": given["temperature_start"] if has_own else given["temperature"],
            "branch_voltages_v": [0.0] * len(self.data["branches"]),
        }

    def step(self, given: Values, state: Values, dt_s: float) -> Values:
        """The next state, with one cell's voltage, OCV and heat. Leave `state` as it is."""
        data, eq = self.data, self.equations
        current = given["current"] / given["n_parallel"]
        capacity, scale = data["capacity_ah"] * given["capacity_scale"], given["resistance_scale"]
        kelvin = state["temperature_k"] if given["thermal"] else given["temperature"]
        celsius = kelvin - eq.ZERO_CELSIUS_K

        soc = state["soc"] + eq.soc_rate(current, capacity) * dt_s
        gamma = data["hysteresis_gamma"]
        hysteresis = eq.hysteresis_step(state["hysteresis"], current, gamma, capacity, dt_s)
        (i, a), (j, b) = locate(data["soc"], soc), locate(data["temperature_c"], celsius)

        def read(table: list[list[float]]) -> float:
            colder = table[i][j] + a * (table[i + 1][j] - table[i][j])
            warmer = table[i][j + 1] + a * (table[i + 1][j + 1] - table[i][j + 1])
            return colder + b * (warmer - colder)

        voltages = []
        for branch, voltage in zip(data["branches"], state["branch_voltages_v"], strict=True):
            resistance, tau = scale * read(branch["resistance_ohm"]), read(branch["tau_s"])
            if branch["kinetic_n"] and dt_s > 0:
                factor = eq.kinetic_factor(resistance, current, celsius, branch["kinetic_n"])
                resistance, tau = resistance * factor, tau * factor
            voltages.append(eq.branch_step(voltage, current, resistance, tau, dt_s))

        ocv, r0 = read(data["ocv_v"]), scale * read(data["r0_ohm"])
        gap = read(data["hysteresis_v"])
        voltage = eq.terminal_voltage(ocv, hysteresis, gap, current, r0, sum(voltages))
        heat = eq.heat_flow(current, ocv, voltage, celsius, read(data["entropic_v_per_k"]))
        if given["thermal"] and dt_s > 0:
            cooling = given["temperature"], given["heat_capacity"], given["thermal_conductance"]
            kelvin = eq.temperature_step(kelvin, heat, *cooling, dt_s)
        return {
            "soc": soc,
            "hysteresis": hysteresis,
            "temperature_k": kelvin,
            "branch_voltages_v": voltages,
            "voltage_v": voltage,
            "ocv_v": ocv,
            "heat_w": heat,
        }

    def report(self, given: Values, state: Values) -> Values:
        """The pack's outputs by name, for a state that `step` gave."""
        ranges, soc, kelvin = self.data["ranges"], state["soc"], state["temperature_k"]
        celsius = kelvin - self.equations.ZERO_CELSIUS_K
        j, b = locate(ranges["temperature_c"], celsius)
        empty, full, lowest, highest = (
            colder + b * (warmer - colder)
            for colder, warmer in zip(ranges["rows"][j], ranges["rows"][j + 1], strict=True)
        )
        cells = given["n_series"] * given["n_parallel"]
        conducted = given["thermal_conductance"] * (kelvin - given["temperature"])
        return {
            "voltage": state["voltage_v"] * given["n_series"],
            "soc": soc,
            "ocv": state["ocv_v"] * given["n_series"],
            "heat_flow": state["heat_w"] * cells,
            "cell_temperature": kelvin,
            "usable_soc": self.equations.usable_soc(soc, empty, full),
            "coolant_heat_flow": (conducted if given["thermal"] else state["heat_w"]) * cells,
            "below_voltage_min": state["voltage_v"] < self.data["voltage_min_v"],
            "above_voltage_max": state["voltage_v"] > self.data["voltage_max_v"],
            "below_soc_min": soc < 0,
            "above_soc_max": soc > 1,
            "outside_measured_range": not (
                lowest <= soc <= highest and ranges["coldest_c"] <= celsius <= ranges["warmest_c"]
            ),
        }
