"""The limits against closed forms for one linear branch, and against `simulate`."""

import warnings
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cells import depleting_cell, linear_cell, scaled_by_hand
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp

import eis2mod_pybamm as e2m
from eis2mod_pybamm.cli.main import main
from eis2mod_pybamm.model.parts import MeasuredRange

pytestmark = pytest.mark.filterwarnings("ignore::eis2mod_pybamm.Eis2modWarning")

R0, R1, TAU, COULOMBS = 0.015, 0.02, 5.0, 7200.0
ONE_RC = linear_cell([(R1, TAU)])
MEASURED = ONE_RC.replace(measured=[MeasuredRange(c, 0.2, 0.9, 0.01, 1e3) for c in (0.0, 25.2)])
DEPLETING = depleting_cell()
NAMES = "discharge_w", "charge_w", "discharge_a", "charge_a"


def ohm_after(seconds):
    return R0 + R1 * -np.expm1(-seconds / TAU) + seconds / COULOMBS


def held(model, state, limits, name, horizon_s):
    times = horizon_s * np.sin(np.linspace(0, np.pi / 2, 8000 if horizon_s > 600 else 2000)) ** 2
    load = {"power_w" if name.endswith("_w") else "current_a": getattr(limits, name)}
    return e2m.Stepper(model).run(state, times, **load)[0]


def after(model, soc, celsius, *pulses):
    stepper = e2m.Stepper(model)
    state = stepper.initial_state(soc, temperature_c=celsius)
    for current_a, seconds in pulses:
        state = stepper.step(state, seconds, current_a=current_a)
    return state


@pytest.mark.parametrize("horizon_s", [0.1, 10, 3600])
def test_the_currents_are_those_of_the_closed_form(horizon_s):
    limits = e2m.power_limits(ONE_RC, 0.3, 25, horizon_s)
    assert limits.discharge_a == pytest.approx(0.3 / ohm_after(horizon_s), rel=1e-5)
    assert limits.charge_a == pytest.approx(-0.7 / ohm_after(horizon_s), rel=1e-5)
    assert astuple(limits)[4:] == ("voltage",) * 4


@pytest.mark.parametrize(("name", "bound_v"), [("discharge_w", 3.0), ("charge_w", 4.0)])
def test_the_power_is_held_constant_in_another_solver(name, bound_v):
    power_w = getattr(e2m.power_limits(ONE_RC, 0.6, 25, 30), name)

    def current_a(soc, branch_v):
        source_v = 3 + soc - branch_v
        return (source_v - np.sqrt(source_v**2 - 4 * R0 * power_w)) / (2 * R0)

    def rates(_, x):
        return -current_a(*x) / COULOMBS, (R1 * current_a(*x) - x[1]) / TAU

    end = solve_ivp(rates, (0, 30), [0.6, 0.0], rtol=1e-9, atol=1e-12).y[:, -1]
    assert power_w / current_a(*end) == pytest.approx(bound_v, abs=2e-5)


@pytest.mark.parametrize(
    ("soc", "celsius", "horizon_s", "pulses"),
    [
        (0.5, -20, 10, []),
        (0.04, 25, 30, []),
        (0.9, 10, 3600, []),
        (0.6, 0, 0.1, [(6, 30)]),
        (0.6, 0, 10, [(6, 120), (-4, 2)]),
    ],
)
def test_simulating_a_limit_just_meets_the_voltage(soc, celsius, horizon_s, pulses):
    state = after(DEPLETING, soc, celsius, *pulses)
    limits = e2m.power_limits(DEPLETING, state=state, horizon_s=horizon_s)
    for name in NAMES:
        volts = held(DEPLETING, state, limits, name, horizon_s).voltage_v
        reached, bound = (volts.min(), 2.7) if name.startswith("dis") else (volts.max(), 4.2)
        if getattr(limits, f"{name}_limited_by") != "soc":
            reserve = 1.5e-3 * (name == "discharge_w" and horizon_s == 3600)
            assert reached == pytest.approx(bound + reserve, abs=1e-3), name


def test_a_model_of_version_1_has_limits():
    folder = Path(__file__).parents[1] / "compatibility" / "version_1"
    model = e2m.load(folder / "cell.json")
    power_w = e2m.power_limits(model, soc=0.5, temperature_c=0, horizon_s=10).discharge_w
    run = e2m.simulate(model, np.arange(101) / 10, power_w=power_w, soc0=0.5, temperature_c=0)
    assert run.voltage_v.iloc[-1] == pytest.approx(model.voltage_min_v, abs=2e-3)


def test_the_first_instant_binds_while_the_cell_recovers():
    state = replace(after(ONE_RC, 0.5, 25), branch_voltages_v=(0.45,))
    limits = e2m.power_limits(ONE_RC, state=state)
    assert limits.discharge_a == pytest.approx(0.05 / R0)
    assert limits.discharge_w == pytest.approx(3.0 * 0.05 / R0)


def test_a_dip_within_the_horizon_binds():
    cell = linear_cell([(0.03, 0.2), (0.02, 20.0)])
    state = replace(after(cell, 0.5, 25), branch_voltages_v=(0.0, 0.3))
    volts = held(cell, state, e2m.power_limits(cell, state=state), "discharge_a", 10).voltage_v
    assert volts.min() == pytest.approx(3.0, abs=5e-4)
    assert min(volts.iloc[0], volts.iloc[-1]) > 3.05


@pytest.mark.parametrize("charge_max_a", [2.0, -2.0])
def test_a_cap_holds_under_constant_power_too(charge_max_a):
    limits = e2m.power_limits(ONE_RC, 0.5, discharge_max_a=5, charge_max_a=charge_max_a)
    assert astuple(limits)[2:] == (5.0, -2.0, *["current"] * 4)
    assert limits.charge_w == pytest.approx(-2 * (3.5 + 2 * R0))  # the current is largest at first
    run = held(ONE_RC, after(ONE_RC, 0.5, 25), limits, "discharge_w", 10)
    assert run.current_a.iloc[-1] == pytest.approx(5.0, rel=1e-4)


def test_the_soc_binds():
    limits = e2m.power_limits(ONE_RC, 0.5, 25, 600, soc_min=0.4, soc_max=0.55)
    assert (limits.discharge_a, limits.charge_a) == pytest.approx((1.2, -0.6))
    assert astuple(limits)[4:] == ("soc",) * 4
    run = held(ONE_RC, after(ONE_RC, 0.5, 25), limits, "discharge_w", 600)
    assert run.soc.iloc[-1] == pytest.approx(0.4, abs=1e-5)


def test_the_peak_of_the_power_comes_before_a_low_voltage():
    resistor = linear_cell([(1e-9, 1.0)], capacity_ah=1e5)
    limits = e2m.power_limits(resistor, 0.5, horizon_s=1, voltage_min_v=1.0)
    assert limits.discharge_w == pytest.approx(0.99 * 3.5**2 / (4 * R0), rel=1e-4)
    assert limits.discharge_w_limited_by == "peak_power"
    assert limits.discharge_a == pytest.approx(2.5 / R0, rel=1e-4)


@pytest.mark.parametrize(
    ("bound", "cause"),
    [
        ({"voltage_min_v": 3.6}, "voltage"),
        ({"soc_min": 0.5}, "soc"),
        ({"soc_min": 0.7}, "soc"),
        ({"discharge_max_a": 0}, "current"),
    ],
)
def test_a_cell_at_or_past_a_bound_can_only_go_back(bound, cause):
    limits = e2m.power_limits(ONE_RC, 0.5, **bound)
    assert (limits.discharge_w, limits.discharge_a) == (0, 0)
    assert limits.discharge_w_limited_by == limits.discharge_a_limited_by == cause
    assert limits.charge_a == pytest.approx(-0.5 / ohm_after(10), rel=1e-5)


def test_the_scales_the_hysteresis_and_the_temperature_count():
    given = {"soc": 0.4, "temperature_c": 5, "hysteresis": -1}
    found = e2m.power_limits(DEPLETING, **given, capacity_scale=0.8, resistance_scale=1.4)
    aged = scaled_by_hand(DEPLETING, 0.8, 1.4)
    state = e2m.Stepper(aged).initial_state(0.4, temperature_c=30, hysteresis=-1)
    expected = e2m.power_limits(aged, state=state, temperature_c=5)
    assert astuple(found)[:4] == pytest.approx(astuple(expected)[:4], rel=1e-5)


def caught(function, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as found:
        function(*arguments, **options)
    return found


def test_a_high_current_is_doubted_until_it_has_a_cap():
    (doubt,) = caught(e2m.power_limits, MEASURED, 0.8)
    assert "24 A (12.1C) on discharge. " in str(doubt.message)
    assert doubt.filename == __file__
    assert not caught(e2m.power_limits, MEASURED, 0.8, discharge_max_a=30)


def test_a_map_warns_once_of_the_measured_range():
    caps = {"discharge_max_a": 1, "charge_max_a": 1}
    (only,) = caught(e2m.power_limit_map, MEASURED, [0.1, 0.5], [-10, 10], **caps)
    assert only.category is e2m.RangeWarning


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"soc": None}, "Give the soc"),
        ({"soc": 50}, "not a percentage"),
        ({"temperature_c": 298}, "not kelvin"),
        ({"horizon_s": 0}, "horizon_s is 0"),
        ({"voltage_min_v": 4.1}, "must be under voltage_max_v"),
        ({"voltage_max_v": 400}, "one cell's"),
        ({"soc_min": 0.6, "soc_max": 0.4}, "must be under soc_max"),
        ({"discharge_max_a": -5}, "positive on discharge"),
        ({"charge_max_a": np.nan}, "NaN"),
        ({"state": after(ONE_RC, 0.5, 25)}, "not both"),
        ({"soc": None, "state": [0.5]}, "as a State"),
        ({"soc": None, "state": replace(after(ONE_RC, 0.5, 25), soc=50)}, "not a percentage"),
        ({"soc": None, "state": after(DEPLETING, 0.5, 25)}, "another number of branches"),
    ],
)
def test_bad_input_gets_a_message(options, message):
    with pytest.raises(e2m.Eis2modError, match=message):
        e2m.power_limits(ONE_RC, **{"soc": 0.5} | options)


def test_the_map_covers_the_measured_temperatures_and_is_drawn():
    table = e2m.power_limit_map(MEASURED, horizon_s=2, charge_max_a=30)
    soc = np.tile(np.arange(11) / 10, 2)
    assert table.temperature_c.tolist() == [0] * 11 + [25] * 11
    assert table.discharge_a.to_numpy() == pytest.approx(soc / ohm_after(2), rel=1e-5)
    assert table.is_measured.tolist() == ((soc > 0.15) & (soc < 0.95)).tolist()
    ax = e2m.plots.power_limits(table, "current", ax=Figure().subplots())
    assert any(np.array_equal(line.get_ydata(), table.charge_a[:11]) for line in ax.lines)
    assert {"0 °C", "Not measured", "Current binds"} <= set(ax.get_legend_handles_labels()[1])
    with pytest.raises(e2m.Eis2modError, match="one horizon"):
        e2m.plots.power_limits(pd.concat([table, table.assign(horizon_s=5)]))


def test_the_command_prints_writes_and_draws_the_map(tmp_path, capsys):
    model, table, plot = MEASURED.save(tmp_path / "a.json"), tmp_path / "a.csv", tmp_path / "a.svg"
    flags = "--soc 0.3,0.5 --temperature -10,25 --horizon 2 --charge-max -4 --voltage-min 3.1"
    assert main(["limits", str(model), *flags.split(), "-o", str(table), "--plot", str(plot)]) == 0
    printed, found = capsys.readouterr().out, pd.read_csv(table)
    assert found.temperature_c.tolist() == [-10, -10, 25, 25]
    assert found.discharge_a.to_numpy() == pytest.approx((found.soc - 0.1) / ohm_after(2), rel=1e-5)
    assert f"   0.5     {0.4 / ohm_after(2):.2f}?      {0.4 / ohm_after(2):.2f}\n" in printed
    assert "   0.3    -4.000i?    -4.000i\n" in printed
    assert "<svg" in plot.read_text()
    for wrong in (["-o", str(model)], ["--plot", str(table)], ["--soc", "50"]):
        assert main(["limits", str(model), *wrong]) == 2


def test_a_voltage_that_is_met_only_in_a_collapse_does_not_bind():
    cell = linear_cell([(0.1, 0.01)], r0_ohm=0.002, capacity_ah=1e5)
    limits = e2m.power_limits(cell, 0.5, horizon_s=10, voltage_min_v=0.5)
    assert limits.discharge_w == pytest.approx(0.99 * 3.5**2 / (4 * 0.102), rel=1e-3)
    assert limits.discharge_w_limited_by == "peak_power"
    run = e2m.simulate(cell, np.arange(11), power_w=limits.discharge_w, soc0=0.5)
    assert run.voltage_v.min() > 3.5 / 2
