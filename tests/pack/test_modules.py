"""Strings of parallel groups, against a dense solve for the node voltages."""

import numpy as np
import pandas as pd
import pytest
from cells import depleting_cell, full_cell

import eis2mod_pybamm as e2m

pytestmark = pytest.mark.filterwarnings("ignore::eis2mod_pybamm.Eis2modWarning")

CELL, SHAPE, WIDTH = depleting_cell(), (4, 6), 3
WIRES = {"contact_ohm": 2e-3, "busbar_ohm": 3e-3, "link_ohm": 1e-3, "rail_ohm": 8e-3}
TIME = np.array([0.0, 1, 30, 60, 200, 1100])
CURRENT = np.array([4.0, 20, 20, -12, 0, 5])
OPENED = [(1, 0), (2, 3), (2, 4), (2, 5)]  # the last one breaks the second string


def rack(terminals="same_end", **more):
    spreads = {"capacity_spread": 0.05, "resistance_spread": 0.2, "soc_spread": 0.03}
    layout = {"strings": 2, "groups_per_module": 2, "terminals": terminals}
    return e2m.Pack(CELL, *SHAPE, **layout, **WIRES, **spreads, **more)


def nodal(pack, states, steppers, dt, load, opened):
    """One row by Newton's method. Returns the cells' states, and the nodes' voltages."""
    is_opposite = pack.terminals == "opposite_ends"
    end, wires = (WIDTH - 1) * is_opposite, []
    for s, p in np.ndindex(SHAPE):
        if (s, p) not in opened:
            wires.append((("in", s, p), ("+", s, p), pack.contact_ohm))
        if p % WIDTH:
            wires += [((x, s, p - 1), (x, s, p), pack.busbar_ohm) for x in "+-"]
        elif s:
            wires.append((("-", s - 1, p + end), ("+", s, p), pack.link_ohm))
    tops, bottoms = [("+", 0, p) for p in (0, WIDTH)], [("-", 3, p + end) for p in (0, WIDTH)]
    wires += [(*tops, pack.rail_ohm), (*bottoms, pack.rail_ohm)]
    nodes = [(x, s, p) for x in ("in", "+", "-") for s, p in np.ndindex(SHAPE)]
    plus, minus = nodes.index(tops[0]), nodes.index(bottoms[is_opposite])
    amperes = dict.fromkeys(states, 0.0)
    for _ in range(30):
        after, near = (
            {c: steppers[c].step(states[c], dt, current_a=amperes[c] + x) for c in states}
            for x in (0, 1e-4)
        )
        ohm = {c: (after[c].voltage_v - near[c].voltage_v) / 1e-4 for c in states}
        norton = {c: amperes[c] + after[c].voltage_v / ohm[c] for c in states}
        matrix, fed = np.zeros((72, 72)), np.zeros(72)
        for a, b, each in wires + [(("in", *c), ("-", *c), ohm[c]) for c in states]:
            pair = [nodes.index(a), nodes.index(b)]
            matrix[np.ix_(pair, pair)] += np.array([[1, -1], [-1, 1]]) / each
        fed[:24], fed[48:] = list(norton.values()), -np.array(list(norton.values()))
        fed[[plus, minus]] += -load, load
        matrix[minus, minus] += 1  # the ground
        volts = np.linalg.solve(matrix, fed)
        inner = dict(zip(states, volts[:24] - volts[48:], strict=True))
        amperes = {c: norton[c] - inner[c] / ohm[c] for c in states}
        if max(abs(inner[c] - after[c].voltage_v) for c in states) < 1e-10:
            return after, volts.reshape(3, *SHAPE)
    raise AssertionError("The nodal solution did not converge.")


@pytest.mark.parametrize("terminals", ["same_end", "opposite_ends"])
@pytest.mark.parametrize("opened", [[], OPENED[:3], OPENED], ids=["whole", "cells", "string"])
def test_strings_of_groups_are_their_nodal_solution(terminals, opened):
    pack = rack(terminals)
    faults = [{"kind": "open", "cell": each, "time_s": 30} for each in opened]
    run = pack.simulate(TIME, CURRENT, soc0=0.7, temperature_c=10, faults=faults)
    steppers = {
        c: e2m.Stepper(
            CELL,
            capacity_scale=pack.cell("capacity_ah")[c] / CELL.capacity_ah,
            resistance_scale=pack.cell("resistance_scale")[c],
        )
        for c in np.ndindex(SHAPE)
    }
    soc0, end = 0.7 + pack.cell("soc_offset"), (WIDTH - 1) * (terminals != "same_end")
    states = {c: each.initial_state(soc0[c], temperature_c=10) for c, each in steppers.items()}
    module_v = run.modules["voltage_v"].to_numpy().reshape(-1, 2, 2)
    for row, dt in enumerate(np.diff(TIME, prepend=0)):
        gone = opened if TIME[row] > 30 else []
        states, (inner, plus, minus) = nodal(pack, states, steppers, dt, CURRENT[row], gone)
        assert np.abs(run.cell("voltage_v")[row] - (inner - minus)).max() < 1e-6
        assert abs(run.frame["voltage_v"][row] - plus[0, 0]) < 1e-6
        across_v = plus[::2, ::WIDTH] - minus[1::2, end::WIDTH]
        whole = (slice(None), 0) if gone == OPENED else ...
        assert np.abs(module_v[row] - across_v)[whole].max() < 1e-6


def test_a_module_s_results_are_those_of_its_cells(tmp_path):
    pack = rack(temperature_spread_k=2)
    run = pack.simulate(TIME, CURRENT, soc0=0.7, ambient_c=10, stride=2)
    one = run.modules.query("module == 1 and string == 0")
    amperes, soc, heat = (run.cell(x)[:, 2:, :WIDTH] for x in ("current_a", "soc", "heat_w"))
    capacity = pack.cell("capacity_ah")[2:, :WIDTH]
    assert one["time_s"].tolist() == [0, 30, 200, 1100]
    assert one["current_a"].to_numpy() == pytest.approx(amperes[:, 0].sum(axis=1))
    assert one["soc"].to_numpy() == pytest.approx((soc * capacity).sum((1, 2)) / capacity.sum())
    assert one["heat_w"].to_numpy() == pytest.approx(heat.sum(axis=(1, 2)))
    assert np.array_equal(one["cell_soc_min"], soc.min(axis=(1, 2)))
    hottest = run.cell("temperature_c")[:, 2:, :WIDTH].max(axis=(1, 2))
    assert np.array_equal(one["cell_temperature_max_c"], hottest)
    pd.testing.assert_frame_equal(pd.read_csv(run.save(tmp_path)[-1]), run.modules)


def test_strings_of_single_cells_are_modules_too():
    run = e2m.Pack(full_cell(), 3, 2, wiring="strings", soc_spread=0.05).simulate(
        TIME, CURRENT / 4, soc0=0.7
    )
    assert np.array_equal(run.modules["current_a"], run.cell("current_a")[:, 0].ravel())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"strings": 4}, "3 strings of 96s2p are 96s6p"),
        ({"groups_per_module": 3}, "does not divide series = 4"),
        ({"strings": 2, "wiring": "strings"}, "give only strings"),
        ({"strings": 0}, "strings is 0"),
        ({"series": 3000, "parallel": 1000}, "3,000,000 cells"),
    ],
)
def test_a_bad_layout_is_named(changes, message):
    with pytest.raises(e2m.Eis2modError, match=message):
        e2m.Pack(CELL, **{"series": 4, "parallel": 6} | changes)


def test_a_hold_in_long_rows_backs_off_from_a_trial_far_past_empty(lfp_model):
    spreads = {"capacity_spread": 0.03, "resistance_spread": 0.1, "soc_spread": 0.01}
    cell = lfp_model.replace(thermal=e2m.Thermal(50, 0.1))
    pack = e2m.Pack(cell, 2, 4, strings=2, busbar_ohm=1e-3, **spreads)
    steps = ["Discharge at 3C until 2.0 V", "Hold at 2.0 V until C/10"]
    last = e2m.run_experiment(pack, steps, soc0=0.5, ambient_c=-10, step_s=900).frame.iloc[-1]
    assert (last["ended_by"], last["cell_voltage_min_v"]) == ("current", pytest.approx(2, abs=1e-5))
