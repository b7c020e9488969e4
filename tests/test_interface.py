"""What holds for every public function."""

import inspect
import warnings

import numpy as np
import pytest
from cells import full_cell

import eis2mod_pybamm as e2m
from eis2mod_pybamm._errors import deprecated

pytestmark = pytest.mark.filterwarnings("ignore::eis2mod_pybamm.Eis2modWarning")

MODEL = full_cell()
LOG = e2m.simulate(MODEL, np.arange(200.0), np.arange(200.0) % 5, soc0=0.7)
HERTZ = np.logspace(3, -2, 26)
SPECTRUM = e2m.Spectrum(HERTZ, 1.2 * MODEL.impedance(HERTZ), temperature_c=25, soc=0.5)
PLOTS = {name: getattr(e2m.plots, name) for name in e2m.plots.__all__}
CALLABLES = {name: getattr(e2m, name) for name in e2m.__all__} | {
    f"plots.{name}": plot for name, plot in PLOTS.items()
}

# For each that takes a model: a call, which gives something that can be compared.
CALLS = {
    "simulate": lambda model, _: e2m.simulate(model, [0, 5], 2.0).voltage_v.tolist(),
    "Stepper": lambda model, _: e2m.Stepper(model).initial_state(0.5),
    "run_experiment": lambda model, _: len(e2m.run_experiment(model, "Rest for 1 second")),
    "validate": lambda model, _: e2m.validate(model, LOG, 0.6).rmse_mv,
    "calibrate": lambda model, _: e2m.calibrate(model, LOG, 0.68).provenance,
    "age": lambda model, _: e2m.age(model, SPECTRUM, MODEL.capacity_ah).provenance,
    "reduce": lambda model, _: e2m.reduce(model, 1).provenance,
    "estimate_soc": lambda model, _: e2m.estimate_soc(model, LOG).soc.tolist(),
    "SocFilter": lambda model, _: e2m.SocFilter(model).update(1.0, 0.0, 3.7, 25.0),
    "power_limits": lambda model, _: e2m.power_limits(model, 0.5),
    "power_limit_map": lambda model, _: e2m.power_limit_map(model, 0.5, 25).to_dict(),
    "Pack": lambda model, _: e2m.Pack(model, 2, 2).simulate([0, 5], 2.0).summary,
    "to_pybamm": lambda model, _: e2m.to_pybamm(model)[1]["Cell capacity [A.h]"],
    "to_casadi": lambda model, _: e2m.to_casadi(model).state_names,
    "CasadiModel": lambda model, _: e2m.CasadiModel(model).state_names,
    "to_modelica": lambda model, out: e2m.to_modelica(model, out / "Cell.mo").read_bytes(),
    "to_simscape": lambda model, out: e2m.to_simscape(model, out / "cell_data.m").read_bytes(),
    "to_c": lambda model, out: e2m.to_c(model, out).source.read_bytes(),
    "to_fmu": lambda model, out: e2m.to_fmu(model, out / "a.fmu", platforms=[]).read_bytes(),
    "write_report": lambda model, out: len(e2m.write_report(model, out / "a.html").read_bytes()),
    "plots.ocv": lambda model, _: e2m.plots.ocv(model).lines[0].get_ydata().tolist(),
}


def required(function):
    parameters = inspect.signature(function).parameters.values()
    return [
        each.name
        for each in parameters
        if each.default is each.empty and each.kind < each.VAR_KEYWORD
    ]


FUNCTIONS = [name for name, f in CALLABLES.items() if inspect.isfunction(f) and required(f)]


@pytest.mark.parametrize("name", CALLS)
def test_a_path_stands_for_its_model(name, tmp_path):
    path = MODEL.save(tmp_path / "cell.json")
    assert CALLS[name](str(path), tmp_path) == CALLS[name](MODEL, tmp_path)


def test_every_function_that_takes_a_model_is_tried_with_a_path():
    assert {name for name in FUNCTIONS if "model" in required(CALLABLES[name])} <= set(CALLS)


@pytest.mark.parametrize("wrong", [None, 3, {"name": "cell"}, "missing.json"], ids=repr)
@pytest.mark.parametrize("name", [*FUNCTIONS, "Stepper", "SocFilter", "Pack", "CasadiModel"])
def test_a_wrong_first_argument_gets_a_message(name, wrong, tmp_path):
    others = [tmp_path / "out"] * (len(required(CALLABLES[name])) - 1)
    with pytest.raises(e2m.Eis2modError):
        CALLABLES[name](wrong, *others)


def test_a_report_does_not_replace_its_model(tmp_path):
    path = MODEL.save(tmp_path / "cell.json")
    with pytest.raises(e2m.Eis2modError, match="is an input"):
        e2m.write_report(path, path)


def test_a_deprecation_names_the_successor_at_the_user_s_line():
    with warnings.catch_warnings(record=True, action="always") as caught:
        deprecated("`old`", "`new`")
    (only,) = caught
    assert (only.category, only.filename) == (DeprecationWarning, __file__)
    assert str(only.message) == "`old` is deprecated, though it keeps working. Use `new`."
