"""The currents and the tests that a model records, and the advice that follows from them."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cells import linear_cell, loaded_cell

import eis2mod_pybamm as e2m
from eis2mod_pybamm.identify.measured_range import extended
from eis2mod_pybamm.identify.runs import Run
from eis2mod_pybamm.model.parts import CellTest

CELL = loaded_cell(warm_a=(0.0, 0.0))


def run_of(steps, celsius=20.0, soc0=1.0):
    """Each step is a current and its seconds."""
    current = np.concatenate([[0.0], *(np.full(seconds, each) for each, seconds in steps)])
    columns = {"time_s": np.arange(current.size, dtype=float), "current_a": current}
    log = pd.DataFrame(columns).assign(voltage_v=3.5, temperature_c=celsius)
    return Run("log", log, celsius, soc0, 0.0)


def test_a_pulse_adds_its_height_and_less_of_a_long_load():
    cold, warm, _ = extended(CELL, [run_of([(-10.0, 10), (0.0, 60)], 21.0, 0.5)]).measured
    assert cold == CELL.measured[0]
    assert (warm.pulse_a, warm.tests) == (10.0, ())
    assert warm.long_load_a == pytest.approx(10 * (1 - np.exp(-10 / 30)), abs=0.005)


def test_a_new_temperature_gets_a_range_that_narrows_none():
    model = extended(CELL, [run_of([(2.0, 360)], c, 0.5) for c in (-20.0, 30.0)])
    found = [(each.temperature_c, each.soc_min, each.soc_max) for each in model.measured]
    assert found == [(-20, 0.4, 0.5), (0, 0, 1), (20, 0, 1), (30, 0, 1), (40, 0, 1)]
    assert model.measured[0].frequency_min_hz == pytest.approx(1 / 360, rel=1e-4)


def test_what_a_model_does_not_know_stays_unknown():
    runs = [run_of([(2.0, 360)], 20.0), run_of([(2.0, 360)], 60.0)]
    assert extended(linear_cell(), runs).measured == ()
    model = extended(loaded_cell((None, None), (None, None)), runs)
    assert model.measured[1].pulse_a is None
    assert len(e2m.simulate(model, [0, 1], 40.0)) == 2


@pytest.mark.parametrize(
    ("steps", "kinds"),
    [
        ([(2.0, 3400)], ["discharge_1c"]),
        ([(2.0, 900)], []),
        ([(4.0, 1700)], []),
        ([(3.0, 20), (1.0, 20)] * 80, []),
        ([(0.4, 17000), (-0.4, 17000)], ["slow_cycle"]),
        ([(2.0, 360), (0.0, 600)] * 9, ["pulse_test"]),
    ],
)
def test_the_kind_of_a_test_is_read_from_its_current(steps, kinds):
    tests = extended(CELL, [run_of(steps)]).measured[1].tests
    assert tests == tuple(CellTest(kind, 20.0) for kind in kinds)


def test_calibrate_asks_for_no_test_that_the_model_has(demo_model):
    log = e2m.demo_campaign().parent / "profiles" / "driving_20C_soc050.csv"
    made = tuple(CellTest("pulse_test", c) for c in (-10.0, 0.0, 5.0, 10.0, 20.0, 25.0, 35.0))
    first, *others = demo_model.measured
    model = demo_model.replace(measured=[replace(first, tests=first.tests + made), *others])
    assert "pulse test" in str(demo_model)
    assert "pulse test" not in str(e2m.calibrate(model, log))


def test_the_m50_warns_at_5c_but_not_at_2c_and_is_asked_for_nothing_twice(data):
    folder = data / "lg_m50"
    logs = tuple(e2m.Log(e2m.read_log(folder / f"cycles/{c}C_1C.csv"), c) for c in (0, 25, 45))
    model = e2m.build(replace(e2m.read_campaign(folder), logs=logs))
    assert max(each.long_load_a for each in model.measured) == pytest.approx(5.0, rel=0.01)
    asked = list(model.uncertainty.next_tests)
    assert asked[-1].startswith("A discharge at 5C")
    for celsius in (0, 25, 45):
        assert f"A whole discharge at 1C at {celsius} C" not in asked
        assert f"A slow cycle at {celsius} C" not in asked
    for current_a, count in ((10.0, 0), (25.0, 1), (40.0, 1)):
        with warnings.catch_warnings(record=True, action="always") as caught:
            e2m.simulate(model, np.arange(2000.0), current_a, stop_at_limits=True)
        assert sum("far beyond" in str(each.message) for each in caught) == count
