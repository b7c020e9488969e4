"""What an FMU says of itself, and whether it is true."""

import ctypes
import html
import zipfile

import fmpy
import numpy as np
import pytest
from cells import full_cell
from fmpy.validation import validate_fmu
from fmu_backends import Host

import eis2mod_pybamm as e2m

# Programs depend on these.
PORTS = {
    "input": {"current": "A", "temperature": "K", "power": "W"},
    "parameter": {
        "soc_start": "1",
        "n_series": None,
        "n_parallel": None,
        "thermal": None,
        "hysteresis_start": "1",
        "temperature_start": "K",
        "heat_capacity": "J/K",
        "thermal_conductance": "W/K",
        "capacity_scale": "1",
        "resistance_scale": "1",
        "power_control": None,
        "max_step": "s",
        "core_to_surface_resistance": "K/W",
    },
    "output": {
        "voltage": "V",
        "soc": "1",
        "ocv": "V",
        "heat_flow": "W",
        "cell_temperature": "K",
        "usable_soc": "1",
        "coolant_heat_flow": "W",
        "below_voltage_min": None,
        "above_voltage_max": None,
        "below_soc_min": None,
        "above_soc_max": None,
        "outside_measured_range": None,
        "cell_current": "A",
        "pack_current": "A",
        "electrical_energy": "J",
        "heat_energy": "J",
        "coolant_heat_energy": "J",
        "power_limited": None,
        "surface_temperature": "K",
    },
}


def test_fmpy_finds_no_fault(fmu, other_fmu):
    assert validate_fmu(str(fmu.with_suffix(".fmu"))) == []
    assert validate_fmu(str(other_fmu.with_suffix(".fmu"))) == []


def test_ports_are_declared_documented_and_start_as_declared(fmu):
    page = (fmu / "documentation" / "index.html").read_text(encoding="utf-8")
    with Host(fmu) as host:
        for causality, units in PORTS.items():
            ports = [each for each in host.variables.values() if each.causality == causality]
            assert {port.name: port.unit for port in ports} == units
            for port in ports:
                assert f"<td>{port.name}</td>" in page
                assert html.escape(port.description) in page
                if causality != "output":
                    assert host.get(port.name) == float(port.start.replace("false", "0"))
    assert "positive on discharge" in page
    assert "253.1 K (-20.0 C)" in page


def test_the_name_stays_text(fmu, other_fmu, awkward_name):
    first, second = map(fmpy.read_model_description, (fmu, other_fmu))
    shown = awkward_name.replace("\n\x00", "  ")
    assert second.modelName == shown
    page = (other_fmu / "documentation" / "index.html").read_text(encoding="utf-8")
    assert f"<h1>{html.escape(shown)}</h1>" in page
    assert "<b>&amp;" not in page
    identifier = second.coSimulation.modelIdentifier
    assert identifier.isascii()
    assert identifier.isidentifier()
    assert identifier != first.coSimulation.modelIdentifier
    assert first.guid != second.guid


def test_the_tables_are_read_by_our_own_lookup(tmp_path):
    """A CasADi that spells its call in another way would only make the FMU slower, in silence."""
    fmu = e2m.to_fmu(full_cell(), tmp_path / "cell.fmu", platforms=[])
    code = zipfile.ZipFile(fmu).read("sources/equations.h").decode()
    assert "look_up_row(res[0]" in code
    assert "casadi_interpn(res[0], 2" not in code


def test_other_peoples_files_come_with_their_licence(fmu, variant):
    names = zipfile.ZipFile(fmu.with_suffix(".fmu")).namelist()
    assert all(name.isascii() and "__pycache__" not in name for name in names)
    owners = {"eis2mod-pybamm", "pythonfmu"} if variant == "python" else {"eis2mod-pybamm"}
    folder = fmu / "documentation" / "licenses"
    assert {path.stem for path in folder.iterdir()} == {*owners, "license"}
    assert not any("Copyright" in path.read_text() for path in fmu.glob("sources/**/*.[ch]"))
    for name in owners:
        assert "Copyright" in (text := (folder / f"{name}.txt").read_text())
        assert text in (folder / "license.txt").read_text()  # the standard's entry point


def test_it_says_what_it_needs_of_a_machine(fmu, variant):
    needs = (fmu / "documentation" / "externalDependencies.txt").read_text()
    assert ("CPython 3.10" if variant == "python" else "glibc 2.17") in needs


def test_newer_ports_come_last_as_hosts_number_them_by_position(fmu):
    outputs = [each.variable.name for each in fmpy.read_model_description(fmu).outputs]
    assert outputs == list(PORTS["output"])


def as_doubles(values):
    return (ctypes.c_double * len(values))(*values), len(values)


@pytest.mark.parametrize("switches", [{}, {"thermal": True}, {"power_control": True}])
def test_the_structure_lists_whatever_moves_a_variable(native, switches):
    with Host(native, "ModelExchange") as host:
        structure = host.description
        states = [each.variable.derivative.name for each in structure.derivatives]
        unknowns = [u for u in structure.outputs + structure.derivatives if u.variable.unit]
        host.start(**switches).fmu.enterContinuousTimeMode()

        def read(point):
            host.fmu.setContinuousStates(*as_doubles([point[name] for name in states]))
            host.set(**{name: point[name] for name in PORTS["input"]})
            return np.array([host.get(each.variable.name) for each in unknowns])

        point = dict.fromkeys(states, 0.01) | {"soc_state": 0.5, "temperature_state": 280.0}
        point |= {"current": 3.0, "temperature": 285.0, "power": 9.0}
        declared = {u.variable.name: {d.name for d in u.dependencies} for u in unknowns}
        for name in point:
            moved = read(point | {name: point[name] + 0.01}) != read(point)
            for unknown in np.array(list(declared))[moved]:
                assert name in declared[unknown], f"{unknown} moves with {name}"
    # A host needs these to be absent, or it sees algebraic loops.
    assert declared["soc"] == {"soc_state"}
    assert "current" not in declared["ocv"] | declared["cell_temperature"]


def test_the_structure_lists_whatever_moves_a_first_value(fmu):
    point = {"current": 3, "temperature": 285, "soc_start": 0.5, "n_series": 2, "n_parallel": 2}
    point |= {"hysteresis_start": 0.2, "temperature_start": 290, "heat_capacity": 40}
    point |= {"thermal_conductance": 0.2, "capacity_scale": 1, "resistance_scale": 1, "thermal": 1}
    with Host(fmu) as host:
        unknowns = host.description.initialUnknowns
        host.fmu.enterInitializationMode()

        def read(values):
            host.set(**values)
            return np.array([host.get(each.variable.name) for each in unknowns])

        for name, value in point.items():
            changed = 1.01 * value if host.variables[name].unit else value - 1
            moved = np.flatnonzero(read(point | {name: changed}) != read(point))
            assert moved.size or name in ("heat_capacity", "capacity_scale")  # rates only
            for unknown in (unknowns[k] for k in moved):
                assert name in {d.name for d in unknown.dependencies}, unknown.variable.name


def test_model_exchange_finds_the_moment_of_a_limit(solve_other_cell):
    result = solve_other_cell(
        stop_time=3700,
        output_interval=500,
        start_values={"current": 2},
    )
    # 3 V + soc - 2 A * 45 mOhm reaches 3 V at a SoC of 0.09.
    for flag, moment in [("below_voltage_min", 0.91 * 3600), ("below_soc_min", 3600)]:
        assert result["time"][result[flag]][0] == pytest.approx(moment, abs=0.01)
