"""Our Thevenin subclass, used as PyBaMM's users use a model."""

import json
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor
from operator import methodcaller

import numpy as np
import pybamm
import pytest
from backends import profiles, reference, solve_in_pybamm
from cells import full_cell, linear_cell
from versions import is_older, needs

import eis2mod_pybamm as e2m

pytestmark = pytest.mark.filterwarnings(
    "ignore::eis2mod_pybamm.RangeWarning", "error::pybamm.SolverWarning"
)

MODEL = full_cell()
TIME = np.linspace(0, 600, 6001)


def simulation(model=MODEL, steps=None, changes=None, **options):
    thevenin, values = e2m.to_pybamm(model, **options)
    values.update(changes or {})
    experiment = pybamm.Experiment(steps) if steps else None
    return pybamm.Simulation(thevenin, parameter_values=values, experiment=experiment)


def last(solution, name="Voltage [V]"):
    return solution[name].entries[-1]


def voltage_after_1c(model=MODEL, **options):
    return e2m.simulate(model, TIME, model.nominal_capacity_ah, **options).voltage_v.iloc[-1]


def test_it_is_a_thevenin_that_brings_its_own_values():
    thevenin, values = e2m.to_pybamm(MODEL)
    assert isinstance(thevenin, pybamm.equivalent_circuit.Thevenin)
    assert isinstance(values, pybamm.ParameterValues)
    solution = pybamm.Simulation(thevenin).solve([0, 600])
    assert last(solution, "Terminal voltage [V]") == pytest.approx(voltage_after_1c(), abs=2e-5)
    assert last(solution, "Discharge capacity [A.h]") == pytest.approx(0.5)


@pytest.mark.parametrize("celsius", [-80.0, 3.3, 25.0, 120.0])
def test_a_table_at_a_fixed_temperature_is_the_same_curve(celsius):
    branch, soc = MODEL.branches[3], np.linspace(-0.5, 1.5, 41)
    table = e2m.to_pybamm(MODEL)[1][f"{branch.title} resistance [Ohm]"]
    curve = table(pybamm.InputParameter("soc"), pybamm.Scalar(celsius))
    assert curve.dimension == 1
    found = [curve.evaluate(inputs={"soc": each}).item() for each in soc]
    assert found == pytest.approx(MODEL.lookup(branch.resistance_ohm, soc, celsius), rel=1e-12)


def test_variables_match_the_columns_of_simulate():
    profile = profiles(MODEL)[3]
    solution = solve_in_pybamm(MODEL, profile)
    frame = e2m.simulate(
        MODEL, profile.time_s, profile.current_a, temperature_c=profile.temperature_c, soc0=0.7,
        losses=True,
    )  # fmt: skip
    expected = {
        f"{title} overpotential [V]": -frame[f"{title.lower().replace(' ', '_')}_loss_v"]
        for title in ("Ohmic", "Contact", "SEI", "Charge transfer", "Diffusion", "Hysteresis")
    } | {
        "Open-circuit voltage [V]": frame.ocv_v,
        "Usable SoC": frame.usable_soc,
        "Total heat generation [W]": frame.heat_w,
        "Terminal power [W]": frame.power_w,
        "Volume-averaged cell temperature [K]": frame.temperature_c + 273.15,
    }
    for name, column in expected.items():
        found = solution[name](profile.time_s)
        assert found == pytest.approx(column.to_numpy(), abs=0.01 * np.ptp(column)), name


@pytest.mark.parametrize("model", [MODEL, linear_cell()], ids=["wide grid", "grid from 0 to 1"])
@pytest.mark.parametrize(("soc", "current"), [(0, -1.0), (0, 0.0), (1, 0.0), (1, 1.0)])
def test_it_starts_empty_and_full(model, soc, current):
    run = simulation(model, changes={"Current function [A]": current})
    solution = run.solve([0, 60], initial_soc=soc)
    assert last(solution, "SoC") == pytest.approx(soc - current / 60 / model.capacity_ah)


def test_limits_end_a_run():
    frame = e2m.simulate(MODEL, np.arange(0, 4000, 0.1), 3.0, stop_at_limits=True)
    solution = simulation().solve([0, 4000])
    assert "Minimum voltage" in solution.termination
    assert solution.t[-1] == pytest.approx(frame.time_s.iloc[-1], abs=0.3)
    for current, edge in ((3.0, MODEL.soc[0]), (-3.0, MODEL.soc[-1])):
        wide = {"Lower voltage cut-off [V]": 0, "Upper voltage cut-off [V]": 9}
        run = simulation(changes=wide | {"Current function [A]": current}, initial_soc=0.5)
        assert last(run.solve([0, 4000]), "SoC") == pytest.approx(edge)


@pytest.mark.parametrize("hysteresis", [0, -1])
@pytest.mark.parametrize("thermal", [False, True])
def test_initial_voltage_holds_at_the_cells_temperature(thermal, hysteresis):
    changes = {"Current function [A]": 0, "Initial hysteresis state": hysteresis}
    changes["Initial temperature [K]" if thermal else "Ambient temperature [K]"] = 258.15
    run = simulation(changes=changes, thermal=thermal)
    for volts in (2.9, 3.55, 4.1):
        solution = run.solve([0, 1], initial_soc=f"{volts} V")
        assert solution["Voltage [V]"].entries[0] == pytest.approx(volts, abs=1e-5)
        assert solution["Cell temperature [degC]"].entries[0] == pytest.approx(-15)


@pytest.mark.filterwarnings("ignore:PyBaMM's stock Thevenin")
@pytest.mark.parametrize("cell", ["demo", "panasonic", "lfp"])
def test_identified_cells_start_anywhere_and_cycle(cell, request):
    model = request.getfixturevalue(f"{cell}_model")
    rest = simulation(model, changes={"Current function [A]": 0})
    stock_values = e2m.to_pybamm(model, stock=True)[1]
    for soc in (0.01, 0.05, 0.3, 0.8, 0.99):
        volts = float(model.lookup(model.ocv_v, soc, 25))
        solution = rest.solve([0, 1], initial_soc=f"{volts} V")
        assert last(solution) == pytest.approx(volts, abs=1e-5)
        for values in (e2m.to_pybamm(model)[1], stock_values):
            found = values.set_initial_state(f"{volts} V")["Initial SoC"]
            assert found == pytest.approx(soc, abs=1e-3)
    low, high = model.voltage_min_v, model.voltage_max_v
    steps = (f"Discharge at C/20 until {low} V", f"Charge at 1C until {high} V")
    solution = simulation(model, [(*steps, f"Hold at {high} V until C/50")]).solve(initial_soc=1)
    discharge, _, hold = solution.cycles[0].steps
    assert last(discharge) == pytest.approx(low, abs=1e-4)
    assert last(hold, "C-rate") == pytest.approx(-0.02, abs=1e-4)


def test_every_kind_of_step_does_what_simulate_does():
    drive = np.column_stack([np.arange(60.0), 3 + 3 * np.sin(np.arange(60) / 5)])
    steps = (
        "Discharge at 1C for 10 minutes",
        "Discharge at 15 W for 5 minutes",
        pybamm.step.current(drive),
        "Rest for 5 minutes",
        "Charge at 1C until 4.1 V",
        "Hold at 4.1 V until C/20",
    )
    solution = simulation(steps=[steps], thermal=True, temperature_c=5).solve(initial_soc=0.9)
    parts = solution.cycles[0].steps
    assert parts[1]["Power [W]"].entries == pytest.approx(15, abs=1e-3)
    assert parts[5]["Voltage [V]"].entries == pytest.approx(4.1, abs=1e-5)
    assert last(parts[5], "Current [A]") == pytest.approx(-0.15, abs=1e-4)
    stepper = e2m.Stepper(MODEL)
    state = stepper.initial_state(0.9, temperature_c=5)
    for part in parts:
        time = np.linspace(part.t[0], part.t[-1], 20001)
        _, state = stepper.run(state, time, current_a=part["Current [A]"](time), ambient_c=5)
        assert last(part) == pytest.approx(state.voltage_v, abs=1e-4)
        assert last(part, "Cell temperature [degC]") == pytest.approx(state.temperature_c, abs=0.01)


def test_many_cycles_repeat_without_drift():
    cycle = ("Discharge at 1C until 2.9 V", "Charge at 1C until 4.2 V", "Hold at 4.2 V until C/10")
    solution = simulation(steps=[cycle] * 30).solve()
    throughput = solution.summary_variables["Change in throughput capacity [A.h]"]
    assert len(throughput) == 30
    assert throughput[2:] == pytest.approx([throughput[2]] * 28, rel=1e-4)
    charge_ah = last(solution, "Discharge capacity [A.h]")
    assert last(solution, "SoC") == pytest.approx(1 - charge_ah / 3, abs=1e-6)


def test_c_rates_use_the_nominal_capacity():
    run = simulation(full_cell(nominal_capacity_ah=2.0), ["Discharge at 1C for 1 minute"])
    solution = run.solve()
    assert (last(solution, "Current [A]"), last(solution, "C-rate")) == pytest.approx((2, 1))


def test_an_experiment_sets_the_temperature_by_step_or_by_trace():
    steps = [pybamm.step.c_rate(1, duration=300, temperature=f"{c}oC") for c in (0, 40)]
    expected = voltage_after_1c(temperature_c=np.where(TIME <= 300, 0, 40))
    assert last(simulation(steps=steps).solve()) == pytest.approx(expected, abs=5e-5)
    steps = ["Discharge at 1C for 5 minutes"] * 2
    traced = simulation(steps=steps, time_s=[0, 400], temperature_c=[0, 40]).solve()
    expected = voltage_after_1c(temperature_c=np.interp(TIME, [0, 400], [0, 40]))
    assert last(traced) == pytest.approx(expected, abs=5e-5)


def test_options_reach_the_model():
    options = {"operating mode": "power", "calculate discharge energy": "true"}
    solution = simulation(changes={"Power function [W]": 12}, options=options).solve([0, 600])
    expected = e2m.simulate(MODEL, TIME, power_w=12).voltage_v.iloc[-1]
    assert last(solution) == pytest.approx(expected, abs=5e-5)
    assert last(solution, "Discharge energy [W.h]") == pytest.approx(2.0)


@needs("pybamm", "26.4", "EISSimulation")
@pytest.mark.parametrize(
    ("cell", "soc", "celsius"), [("", 0.504, 25), ("", 0.21, -12), ("panasonic_model", 0.504, 25)]
)
def test_eis_simulation_gives_the_models_impedance(cell, soc, celsius, request):
    frequency, model = np.logspace(-4, 4, 17), request.getfixturevalue(cell) if cell else MODEL
    assert model.has_hysteresis
    eis = pybamm.EISSimulation(*e2m.to_pybamm(model, temperature_c=celsius, initial_soc=soc))
    expected = model.impedance(frequency, soc, celsius)
    assert eis.solve(frequency).impedance == pytest.approx(expected, rel=1e-5)


def test_sensitivities_match_differences_of_simulate():
    inputs = {"R0 [Ohm]": 0.02, "Cell capacity [A.h]": 3.0}
    run = simulation(changes=dict.fromkeys(inputs, "[input]"))
    voltage = run.solve([0, 600], inputs=inputs, calculate_sensitivities=True)["Voltage [V]"]
    low, high = (
        voltage_after_1c(full_cell(r0_ohm=0.02, capacity_ah=q, nominal_capacity_ah=3))
        for q in (2.999, 3.001)
    )
    found = [np.ravel(voltage.sensitivities[name])[-1] for name in inputs]
    assert found == pytest.approx([-3.0, (high - low) / 0.002], rel=2e-3)


def test_pickle_round_trip(tmp_path):
    thevenin, values = pickle.loads(pickle.dumps(e2m.to_pybamm(MODEL)))
    run = pybamm.Simulation(thevenin, parameter_values=values)
    run.solve([0, 60])
    run.save(tmp_path / "run.pkl")
    solution = pybamm.load_sim(tmp_path / "run.pkl").solve([0, 600])
    assert last(solution) == pytest.approx(voltage_after_1c(), abs=2e-5)


@needs("pybamm", "26.3", "A model as JSON")
def test_json_round_trip():
    thevenin, values = e2m.to_pybamm(MODEL, temperature_c=-10)
    values = pybamm.ParameterValues.from_json(json.loads(json.dumps(values.copy().to_json())))
    values.set_initial_state("3.9 V")
    soc = MODEL.soc_at_voltage(3.9, -10)
    assert values["Initial SoC"] == pytest.approx(soc, abs=1e-5)
    for model in (thevenin, pybamm.BaseModel.from_json(thevenin.to_json())):
        steps = ["Discharge at 1C for 10 minutes", "Discharge at 5 W for 1 minute"]
        first, second = pybamm.Simulation(model, steps, parameter_values=values).solve().cycles
        assert last(first) == pytest.approx(voltage_after_1c(temperature_c=-10, soc0=soc), abs=5e-5)
        assert last(second, "Power [W]") == pytest.approx(5, abs=1e-4)


def test_values_from_json_run_right_or_are_refused():
    thevenin, values = e2m.to_pybamm(MODEL)
    values = pybamm.ParameterValues.from_json(json.loads(json.dumps(values.to_json())))
    run = pybamm.Simulation(thevenin, parameter_values=values)
    if is_older("pybamm", "25.12.1"):
        with pytest.raises(e2m.Eis2modError, match="wrong points"):
            run.solve([0, 600])
    else:
        assert last(run.solve([0, 600])) == pytest.approx(voltage_after_1c(), abs=2e-5)


@needs("pybamm", "26.5", "Unpickling a Simulation in a new process")
def test_sweep_in_two_processes():
    runs = [simulation(temperature_c=celsius) for celsius in (0, 40)]
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        solutions = list(pool.map(methodcaller("solve", [0, 600]), runs))
    expected = [voltage_after_1c(temperature_c=celsius) for celsius in (0, 40)]
    assert [last(solution) for solution in solutions] == pytest.approx(expected, abs=5e-5)


def test_folding_drops_states_and_keeps_the_voltage():
    whole, folded = (e2m.to_pybamm(MODEL, time_scale_s=s)[0] for s in (None, 60))
    dropped = {state.name.split(" branch")[0] for state in set(whole.rhs) - set(folded.rhs)}
    assert dropped == {"Contact", "SEI", "Charge transfer 1"}
    steps = profiles(MODEL)[1]
    voltage = solve_in_pybamm(MODEL, steps, time_scale_s=60)["Voltage [V]"](steps.time_s)
    assert voltage == pytest.approx(reference(MODEL, steps).voltage_v.to_numpy(), abs=2e-4)


def test_plot_draws_the_voltage():
    run = simulation()
    run.solve([0, 600])
    plot = run.plot(show_plot=False)
    line = plot.axes[1].get_lines()[0]
    assert line.get_ydata()[-1] == pytest.approx(voltage_after_1c(), abs=2e-5)


def test_another_circuits_values_are_refused():
    values = e2m.to_pybamm(MODEL)[1]
    smaller = e2m.to_pybamm(full_cell(branches=MODEL.branches[:3]))[0]
    for model, key in (
        (smaller, "EIS2MOD circuit"),
        (pybamm.equivalent_circuit.Thevenin(), "[RC]1"),
    ):
        with pytest.raises(KeyError, match=key):
            pybamm.Simulation(model, parameter_values=values).build()


def test_entry_points_work_together(demo_model):
    values = pybamm.ParameterValues("EIS2MOD_Demo").set_initial_state(0.9)
    solution = pybamm.Simulation(pybamm.Model("EIS2MOD"), parameter_values=values).solve([0, 600])
    assert last(solution) == pytest.approx(voltage_after_1c(demo_model, soc0=0.9), abs=5e-5)


def test_a_temperature_that_was_not_measured_warns():
    message = "reaches -40 C, and the measurements cover -20 to 50 C"
    with pytest.warns(e2m.RangeWarning, match=message):
        e2m.to_pybamm(MODEL, time_s=[0, 60], temperature_c=[0, -40])


def test_the_paper_is_registered(monkeypatch):
    registered = []
    monkeypatch.setattr(pybamm.citations, "register", lambda key, **_: registered.append(key))
    e2m.to_pybamm(linear_cell(), stock=True)
    assert any("Iurilli" in key for key in registered)


def test_pybamm_can_print_the_citation(capsys):
    pytest.importorskip("pybtex")
    e2m.to_pybamm(MODEL)
    pybamm.print_citations()
    assert "Iurilli" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"thermal": True}, "no thermal values"),
        ({"options": {"thermal": "lumped"}}, "no thermal values"),
        ({"thermal": "isothermal"}, "True .lumped. or False"),
        ({"options": {"thermal": "x-full"}}, "'isothermal' or 'lumped'"),
        ({"options": {"number of rc elements": 1}}, "circuit sets the option"),
        ({"temperature_c": 298.15}, "not kelvin"),
        ({"temperature_c": [0, 10]}, "give time_s"),
        ({"temperature_c": [0, 10], "time_s": [0, 1, 2]}, "one value for each time"),
        ({"temperature_c": [0, 10], "time_s": [5, 6]}, "start at 0"),
        ({"initial_soc": 80}, "not a percentage"),
        ({"initial_soc": "80 %"}, "such as '3.7 V'"),
        ({"initial_soc": "5 V"}, "from 3 to 4"),
        ({"time_scale_s": 0}, "above zero"),
        ({"capacity_scale": 0}, "capacity_scale"),
        ({"resistance_scale": 2e6, "stock": True}, "resistance_scale"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(e2m.Eis2modError, match=message):
        e2m.to_pybamm(linear_cell(), **options)
