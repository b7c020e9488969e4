"""The Modelica package, simulated by rumoca."""

import backends
import numpy as np
import pytest
from cells import linear_cell
from fmu_backends import ZERO_CELSIUS_K, core_in_rumoca, in_rumoca

import eis2mod_pybamm as e2m

# Parts whose connectors have the names and attributes of the standard library's.
PARTS = """
connector Pin
  Real v(final quantity = "ElectricPotential", final unit = "V");
  flow Real i(final quantity = "ElectricCurrent", final unit = "A");
end Pin;
connector Port
  Real T(final quantity = "ThermodynamicTemperature", final unit = "K", min = 0);
  flow Real Q_flow(final quantity = "Power", final unit = "W");
end Port;
model Resistor Pin p, n; equation p.v - n.v = 0.5*p.i; p.i + n.i = 0; end Resistor;
model Ground Pin p; equation p.v = 0; end Ground;
model Mass Port port(T(start = 300, fixed = true)); equation 20*der(port.T) = port.Q_flow; end Mass;
Resistor load; Ground ground; Mass mass;
"""


def test_every_output_of_the_core_with_whole_tables(cell, tmp_path):
    aged = cell.replace(capacity_ah=0.8 * cell.capacity_ah)
    time = np.arange(0, 1500.1, 0.25)
    current = np.select([time == 0, time <= 600, time <= 700], [0, 5.0, -3.0], 4.0)
    one = backends.Profile("", time, current, np.full(time.size, 5.0), 0.65, thermal=True)
    with pytest.warns(e2m.RangeWarning):
        frame = e2m.simulate(
            aged, time, current, soc0=0.65, hysteresis0=1, ambient_c=5, temperature_c=15
        )
    output = core_in_rumoca(
        e2m.to_modelica(cell, tmp_path / "Whole.mo"),
        one._replace(current_a=3 * current),
        ", n_series = 2, n_parallel = 3, capacity_scale = 0.8, hysteresis_start = 1"
        ", temperature_start = 288.15",
    )
    for name, expected, tolerance in [
        ("voltage", 2 * frame.voltage_v, 2 * 0.5e-3),
        ("ocv", 2 * frame.ocv_v, 1e-5),
        ("soc", frame.soc, 1e-6),
        ("usable_soc", frame.usable_soc, 1e-4),
        ("heat_flow", 6 * frame.heat_w, 0.02),
        ("cell_temperature", frame.temperature_c + ZERO_CELSIUS_K, 0.02),
        ("coolant_heat_flow", 6 * 0.15 * (frame.temperature_c - 5), 0.02),
    ]:
        np.testing.assert_allclose(output(name), expected, rtol=0, atol=tolerance, err_msg=name)
    for name, expected in [
        ("below_voltage_min", frame.voltage_v < cell.voltage_min_v),
        ("below_soc_min", frame.soc < 0),
        ("outside_measured_range", frame.soc < -0.025),
    ]:
        assert expected.any()
        assert np.count_nonzero(output(name) != expected) <= 1, name


@pytest.mark.parametrize("thermal", [False, True])
def test_pins_and_heat_port_in_a_circuit(other_cell, thermal, tmp_path):
    harness = f"""{PARTS}
    Pkg.Cell cell(resistance_scale = 2, thermal = {str(thermal).lower()}, heat_capacity = 40,
      thermal_conductance = 0.5);
    equation connect(cell.p, load.p); connect(cell.n, load.n); connect(cell.n, ground.p);
    connect(cell.heatPort, mass.port);
    """
    result = in_rumoca(e2m.to_modelica(other_cell, tmp_path / "Pkg.mo"), harness, 300, 0.1)
    current, soc = np.asarray(result["load.p.i"]), np.asarray(result["cell.soc"])
    assert current[0] == pytest.approx(4 / (0.5 + 2 * 0.015))
    assert current[-1] == pytest.approx((3 + soc[-1]) / (0.5 + 2 * 0.045), rel=5e-3)
    released = 7200 * (3 * (1 - soc[-1]) + (1 - soc[-1] ** 2) / 2)
    used = np.trapezoid(0.5 * current**2, result.time)
    stored = 20 * (result["mass.port.T"][-1] - 300)
    stored += thermal * 40 * (result["cell.cell_temperature"][-1] - 300)
    assert stored == pytest.approx(released - used, rel=1e-3)


@pytest.mark.parametrize(
    ("modifiers", "message"),
    [("temperature = 25", "kelvin"), ("temperature = 300, thermal = true", "heat_capacity")],
)
def test_impossible_settings_stop_the_run(other_cell, modifiers, message, tmp_path):
    rumoca = pytest.importorskip("rumoca")
    package = e2m.to_modelica(other_cell, tmp_path / "Pkg.mo")
    with pytest.raises(rumoca.RumocaError, match=message):
        in_rumoca(package, f"Pkg.Core cell(current = 1, {modifiers});", 1)


def test_a_folder_holds_a_package_with_an_example(other_cell, tmp_path):
    rumoca = pytest.importorskip("rumoca")
    file = e2m.to_modelica(other_cell, tmp_path / "MyCell")
    assert file == tmp_path / "MyCell" / "package.mo"
    text = file.read_text(encoding="utf-8")
    assert r'package MyCell "Zelle \"A\" <b>&amp; \\ */ %s $x Größe 電池  end"' in text
    assert "<h4>Zelle &quot;A&quot; &lt;b&gt;" in text
    result = rumoca.Session().load(file, model="MyCell.Example").simulate(t=1800.0, dt=900.0)
    assert result["cell.voltage"][-1] == pytest.approx(3.5 - 2 * 0.045, abs=1e-5)


@pytest.mark.parametrize(("stem", "name"), [("model", "Cell_model"), ("18650 a", "Cell_18650_a")])
def test_a_file_name_that_cannot_name_a_package(stem, name, tmp_path):
    with pytest.warns(e2m.Eis2modWarning, match=f"called {name}"):
        file = e2m.to_modelica(linear_cell(), tmp_path / f"{stem}.mo")
    assert file.read_text(encoding="utf-8").endswith(f"end {name};\n")


def test_another_suffix_is_refused(tmp_path):
    with pytest.raises(e2m.Eis2modError, match=r"ends in \.mo"):
        e2m.to_modelica(linear_cell(), tmp_path / "cell.json")
