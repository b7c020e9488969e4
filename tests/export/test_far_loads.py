"""The exports warn where `simulate` does. A step to 5C is far beyond the tests after 57 s."""

import backends
import numpy as np
import pybamm
import pytest
from cells import loaded_cell
from fmu_backends import Host, core_in_rumoca, unpacked

import eis2mod_pybamm as e2m

CELL = loaded_cell()
TIME = np.arange(81.0)
IS_FAR = 10 * (1 - np.exp(-TIME / 30)) > 8.5


@pytest.mark.parametrize("options", [{"fmi": 3}, {"runtime": "python"}], ids=str)
def test_an_fmu_flags_far_loads_and_logs_a_percentage(options, tmp_path):
    pytest.importorskip("ziglang")
    fmu, flag = unpacked(CELL, tmp_path, **options), "outside_measured_range"
    with Host(fmu, debug_logging=True) as host:
        host.start(n_parallel=2)
        assert [host.step(1, current=20).get(flag) for _ in TIME[1:]] == IS_FAR[1:].tolist()
        assert len(host.messages) == 1
        assert not host.step(200, current=0).get(flag)
        assert host.step(0.1, current=-62).get(flag)
        assert not host.step(0.1, current=-62, capacity_scale=80).get(flag)
        assert "not a percentage" in host.messages[-1]


def test_the_new_state_leaves_the_released_value_references(tmp_path):
    def references(name, cell):
        folder = unpacked(cell, tmp_path / name, fmi=2)
        with Host(folder) as host:
            return {key: each.valueReference for key, each in host.variables.items()}

    pytest.importorskip("ziglang")
    before, after = references("a", CELL.replace(measured=())), references("b", CELL)
    assert before.items() < after.items()


def test_modelica_flags_a_far_load(tmp_path):
    profile = backends.Profile("", TIME, np.full(TIME.size, 10.0), np.full(TIME.size, 25.0), 1.0)
    output = core_in_rumoca(e2m.to_modelica(CELL, tmp_path / "Far.mo"), profile)
    assert np.count_nonzero(output("outside_measured_range") != IS_FAR) <= 1


@pytest.mark.filterwarnings("error::eis2mod_pybamm.Eis2modWarning")
def test_pybamm_warns_of_the_current_that_it_is_given():
    def build(current):
        model, values = e2m.to_pybamm(CELL)
        values["Current function [A]"] = current
        pybamm.Simulation(model, parameter_values=values).build()

    for current in (8.0, pybamm.Interpolant(TIME, 10.0 * (TIME < 50), pybamm.t)):
        build(current)
    with pytest.warns(e2m.RangeWarning, match="far beyond"):
        build(pybamm.Interpolant(TIME, 10.0 * (TIME < 70), pybamm.t))
    model, values = e2m.to_pybamm(CELL, initial_soc=0.9)
    experiment = pybamm.Experiment(["Discharge at 5C for 2 minutes"])
    with pytest.warns(e2m.RangeWarning, match="far beyond.* has lasted 57 s"):
        pybamm.Simulation(model, parameter_values=values, experiment=experiment).solve()
