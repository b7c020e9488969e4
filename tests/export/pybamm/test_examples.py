import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

import eis2mod_pybamm as e2m

EXAMPLES = Path(__file__).parents[3] / "examples"


def test_experiment_prints_the_losses_of_simulate(demo_model, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["pybamm_experiment.py"])
    runpy.run_path(str(EXAMPLES / "pybamm_experiment.py"), run_name="__main__")
    losses_mv = [float(each) for each in re.findall(r"(\S+) mV", capsys.readouterr().out)]
    current = demo_model.nominal_capacity_ah
    row = e2m.simulate(demo_model, np.arange(1201), current, temperature_c=20).iloc[-1]
    assert sum(losses_mv) == pytest.approx(1e3 * (row.ocv_v - row.voltage_v), abs=0.4)


def test_benchmark_solves_the_cycle_that_it_times(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["pybamm_speed.py", "--seconds", "30"])
    runpy.run_path(str(EXAMPLES / "benchmarks" / "pybamm_speed.py"), run_name="__main__")
    rows = [line.rsplit(maxsplit=3) for line in capsys.readouterr().out.splitlines()[2:]]
    assert float({row[0]: row[-1] for row in rows}["to_pybamm"]) < 0.5
