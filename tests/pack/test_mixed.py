"""A model per cell."""

import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest
from cells import depleting_cell, extended_cell, full_cell, linear_cell

import eis2mod_pybamm as e2m
from eis2mod_pybamm.model.parts import MeasuredRange

pytestmark = pytest.mark.filterwarnings("ignore::eis2mod_pybamm.RangeWarning")

FRESH = full_cell()
AGED = depleting_cell(name="Aged", capacity_ah=2.4, thermal=e2m.Thermal(30.0, 0.4))
LINEAR = linear_cell(ocv_v=[[3.3, 3.3], [4.1, 4.1]], thermal=e2m.Thermal(80.0, 0.05))
MODELS = np.array([FRESH, AGED, LINEAR, extended_cell()])
TIME = np.arange(0.0, 200.0, 10.0)


@pytest.mark.parametrize("wiring", ["groups", "strings"])
def test_each_cell_follows_its_own_model_on_any_number_of_threads(wiring):
    random = np.random.default_rng(0)
    models = MODELS[random.choice(4, (40, 30), p=[0.6, 0.2, 0.19, 0.01])]
    soc0, pack = random.uniform(0.6, 0.7, (40, 30)), e2m.Pack(models, 40, 30, wiring=wiring)
    one, three = (pack.simulate(TIME, 90.0, soc0=soc0, ambient_c=5, threads=n) for n in (1, 3))
    assert one.frame.equals(three.frame)
    assert np.array_equal(one.cell("current_a"), three.cell("current_a"))
    for model in MODELS:
        for cell in np.argwhere(models == model)[[0, -1]]:
            own = one.cell("current_a")[:, *cell]
            alone = e2m.simulate(model, TIME, own, soc0=soc0[*cell], ambient_c=5)
            for name in ("voltage_v", "soc", "temperature_c"):
                assert np.abs(alone[name] - one.cell(name)[:, *cell]).max() < 1e-10


@pytest.mark.filterwarnings("ignore::eis2mod_pybamm.Eis2modWarning")
@pytest.mark.parametrize("step_s", [1.0, 10.0])
def test_blocks_of_any_two_structures_leave_each_other_alone(demo_model, step_s):
    """One thread steps both in the same work, where their rows mean different things."""
    few = (demo_model.replace(branches=demo_model.branches[:n], depletion=None) for n in (1, 2, 5))
    models, time_s = [demo_model, *few, *MODELS], step_s * np.arange(20)
    alone = [e2m.simulate(each, time_s, 2.0, soc0=0.61)["voltage_v"].to_numpy() for each in models]
    for pair in itertools.permutations(range(len(models)), 2):
        cells = np.repeat(np.array(models)[list(pair)], 160)[:, None]
        run = e2m.Pack(cells, 320, 1).simulate(time_s, 2.0, soc0=0.61, threads=1)
        expected = np.repeat([alone[n] for n in pair], 160, axis=0).T
        assert np.abs(run.cell("voltage_v")[..., 0] - expected).max() < 1e-9, pair


def test_models_are_laid_out_like_the_other_values(tmp_path):
    path = AGED.save(tmp_path / "aged.json")
    for given, shape, expected in [
        ([[FRESH, AGED]], (2, 2), [[3.0, 2.4], [3.0, 2.4]]),
        ([[FRESH], [AGED]], (2, 2), [[3.0, 3.0], [2.4, 2.4]]),
        ((path, FRESH, str(path)), (3, 1), [[2.4], [3.0], [2.4]]),
    ]:
        pack = pickle.loads(pickle.dumps(e2m.Pack(given, *shape)))
        assert pack.cell("capacity_ah").tolist() == expected
        assert len(pack.models) == len(replace(pack, seed=1).models) == 2
    assert e2m.Pack([[FRESH, FRESH]], 2, 2).model is FRESH
    odd = [{"cell": [(0, 1), (1, 0)], "model": path, "capacity_scale": 0.5, "soc0": 0.4}]
    pack = e2m.Pack(FRESH, 2, 2, odd_cells=odd)
    assert pack.cell("capacity_ah").tolist() == [[3.0, 1.2], [1.2, 3.0]]
    assert pack.simulate([0], 0, soc0=0.9).cell("soc")[0].tolist() == [[0.9, 0.4], [0.4, 0.9]]


def test_the_pack_s_thermal_values_replace_every_model_s():
    bare = LINEAR.replace(thermal=None)
    with pytest.raises(e2m.Eis2modError, match="'Linear' has no thermal values"):
        e2m.Pack([FRESH, bare], 2).simulate(TIME, 0.0, ambient_c=20)
    pack = e2m.Pack([FRESH, bare], 2, heat_capacity_j_per_k=100, conductance_w_per_k=1)
    celsius = pack.simulate(TIME, 0.0, ambient_c=20, temperature_c=30).cell("temperature_c")
    assert celsius[-1].ravel() == pytest.approx(20 + 10 * np.exp(-1.9))


@pytest.mark.parametrize(("current", "limit"), [(2.0, "voltage_min_v"), (-2.0, "voltage_max_v")])
def test_a_cell_stops_at_its_own_limit(current, limit):
    narrow, time = LINEAR.replace(**{limit: 3.7 - 0.1 * current}), np.arange(0.0, 2000.0, 5.0)
    soc0 = [0.5 - 0.05 * current, 0.5]  # the other cell's voltage is further out
    run = e2m.Pack([LINEAR, narrow], 2).simulate(time, current, soc0=soc0, stop_at_limits=True)
    alone = e2m.simulate(narrow, time, current, soc0=0.5, stop_at_limits=True)
    assert run.stop.reason == alone.attrs["stopped"] == limit[:-2]
    assert (run.stop.time_s, run.stop.cell) == (alone["time_s"].iloc[-1], (1, 0))


def test_a_cell_that_its_neighbour_overcharges_stops_a_resting_pack():
    low = linear_cell(ocv_v=[[3.0, 3.0], [3.6, 3.6]], voltage_max_v=3.6)
    run = e2m.Pack([FRESH, low], 1, 2).simulate(TIME, 0.0, soc0=0.9, stop_at_limits=True)
    assert (run.stop.reason, run.stop.cell) == ("voltage_max", (0, 1))


def test_a_charger_holds_each_cell_to_its_own_voltage():
    holds = {"charge_cell_voltage_v": [4.1, 3.9], "cutoff_current_a": 0.1}
    run = e2m.Pack([FRESH, LINEAR], 2).simulate(20 * TIME, -2.0, soc0=[0.7, 0.5], **holds)
    assert run.stop.reason == "cutoff_current"
    assert run.cell("voltage_v")[-1, 1, 0] == pytest.approx(3.9, abs=1e-6)
    assert 3.9 < run.cell("voltage_v")[-1, 0, 0] < 4.1


def test_each_model_is_judged_by_its_own_measured_range():
    warm = AGED.replace(measured=[MeasuredRange(c, 0.0, 1.0, 0.01, 1e4) for c in (20.0, 40.0)])
    pack = e2m.Pack([FRESH, warm], 2)
    assert pack.simulate(TIME, 1.0, temperature_c=[[0], [25]])._excursion() is None
    with pytest.warns(e2m.RangeWarning, match=r"'Aged', the model of cell \(1, 0\).*reaches 0 C"):
        pack.simulate(TIME, 1.0, temperature_c=[[25], [0]])


def test_a_run_goes_on_only_with_the_same_models():
    pack = e2m.Pack([[FRESH, AGED], [LINEAR, FRESH]], 2, 2)
    whole, first = (pack.simulate(time, 5.0, soc0=0.8) for time in (TIME, TIME[:8]))
    second = pickle.loads(pickle.dumps(pack)).simulate(TIME[7:], 5.0, start=first)
    assert second.cell("voltage_v")[1:] == pytest.approx(whole.cell("voltage_v")[8:], abs=1e-7)
    for other in (FRESH, [[FRESH, AGED], [LINEAR, full_cell(capacity_ah=2.0)]]):
        with pytest.raises(e2m.Eis2modError, match=r"whose cell \(., 1\) has another model"):
            e2m.Pack(other, 2, 2).simulate(TIME, 5.0, start=first)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": [FRESH, AGED]}, r"model has shape \(2,\). Give one model"),
        ({"model": []}, r"model has shape \(0,\)"),
        ({"model": [[FRESH, AGED], [FRESH]]}, "rows of model differ in length"),
        ({"model": [MODELS[:2], MODELS.reshape(2, 2)]}, "rows of model differ in length"),
        ({"model": [[FRESH, None]]}, r"model\[0, 1\]: Give a CellModel"),
        ({"odd_cells": [{"cell": (2, 0), "model": AGED}]}, r"entry 1: a 2s2p pack has no cell"),
        ({"odd_cells": [{"cell": (0, 0), "soc0": 50}]}, "not a percentage"),
        ({"odd_cells": [{"cell": (0, 0)}]}, "and what differs"),
        ({"odd_cells": {(0, 0): AGED}}, r"unknown key \(0, 0\)"),
        ({"wiring": "string"}, "Did you mean 'strings'"),
        ({"self_discharge_a": [[0, -1]]}, "self_discharge_a is -1"),
        ({"bleed_ohm": 33}, "needs balance_threshold_v"),
        ({"bleed_ohm": 0, "balance_threshold_v": 0.01}, "bleed_ohm is 0"),
        ({"bleed_ohm": 33, "balance_threshold_v": 10}, "Give volts"),
    ],
)
def test_a_bad_pack_is_named(changes, message):
    with pytest.raises(e2m.Eis2modError, match=message):
        e2m.Pack(**{"model": FRESH, "series": 2, "parallel": 2} | changes)
