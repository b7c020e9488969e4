import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from cells import full_cell

import eis2mod_pybamm as e2m

EXAMPLES = Path(__file__).parents[2] / "examples"

pytestmark = pytest.mark.filterwarnings("ignore::eis2mod_pybamm.RangeWarning")


def run_example(name, monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [name])
    runpy.run_path(str(EXAMPLES / name), run_name="__main__")
    assert not list(tmp_path.iterdir())
    return capsys.readouterr().out


def test_fast_charge_rides_both_limits_and_beats_any_constant_current():
    example = runpy.run_path(str(EXAMPLES / "fast_charge.py"))
    model, task = full_cell(), example["Task"]()
    duration_s, currents_a = example["plan"](model, task)
    run = example["replay"](model, task, duration_s, currents_a)
    assert run.soc.iloc[-1] == pytest.approx(0.9, abs=1e-5)
    assert 4.19 < run.voltage_v.max() <= 4.2
    assert 34.5 < run.temperature_c.max() <= 35
    # Even given a quarter more time, a constant current breaks a limit.
    time = np.linspace(0, 1.25 * duration_s, 2000)
    steady = e2m.simulate(model, time, currents_a.mean() / 1.25, ambient_c=25, soc0=0.1)
    assert steady.voltage_v.max() > 4.2


def test_fast_charge_on_the_demo_cell(demo_model, monkeypatch, capsys, tmp_path):
    printed = run_example("fast_charge.py", monkeypatch, capsys, tmp_path)
    (volts, volts_limit), (celsius, celsius_limit) = (
        map(float, pair) for pair in re.findall(r"([\d.]+) [VC] \(limit ([\d.]+)\)", printed)
    )
    assert "charged to SoC 0.900" in printed
    assert volts <= volts_limit == demo_model.voltage_max_v
    assert celsius <= celsius_limit


def test_kalman_filter_recovers_from_30_percent_off(monkeypatch, capsys, tmp_path):
    printed = run_example("kalman_filter.py", monkeypatch, capsys, tmp_path)
    _, truth, estimate = np.loadtxt(printed.splitlines()[2:-1]).T
    assert truth[0] - estimate[0] == pytest.approx(0.3)
    assert estimate[3:] == pytest.approx(truth[3:], abs=0.01)
