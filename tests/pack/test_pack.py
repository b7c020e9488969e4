"""Describing a pack, and what a run keeps and writes."""

import gc
import weakref

import numpy as np
import pandas as pd
import pytest
from cells import full_cell

import eis2mod_pybamm as e2m
from eis2mod_pybamm.pack import recording, tables

CELL = full_cell()
PACK = e2m.Pack(CELL, 3, 2, capacity_spread=0.05, resistance_spread=0.1, temperature_spread_k=2)
TIME = np.arange(0.0, 101.0, 2.0)


def test_spreads_have_their_size_and_are_independent():
    spreads = {"capacity_spread": 0.03, "resistance_spread": 0.4, "soc_spread": 0.01}
    pack = e2m.Pack(CELL, 200, 200, temperature_spread_k=2.0, **spreads)
    names = ("capacity_ah", "resistance_scale", "soc_offset", "temperature_offset_k")
    drawn = np.array([pack.cell(name).ravel() for name in names])
    assert drawn.mean(axis=1) == pytest.approx([3, 1, 0, 0], abs=0.03)
    assert drawn.std(axis=1) == pytest.approx([0.09, 0.4, 0.01, 2.0], rel=0.02)
    assert np.corrcoef(drawn) == pytest.approx(np.eye(4), abs=0.02)
    for seed, is_same in ((0, True), (1, False)):
        other = e2m.Pack(CELL, 200, 200, resistance_spread=0.4, seed=seed).cell("resistance_scale")
        assert np.array_equal(other, pack.cell("resistance_scale")) == is_same


def test_totals_and_extremes_are_those_of_the_cells():
    run = PACK.simulate(TIME, 5.0, ambient_c=20, soc0=0.8)
    for name in ("current_a", "voltage_v", "soc", "temperature_c"):
        stem, _, unit = name.partition("_")
        for extreme in ("min", "max"):
            column = run.frame[f"cell_{stem}_{extreme}_{unit}".rstrip("_")]
            assert np.array_equal(column, getattr(run.cell(name), extreme)(axis=(1, 2)))
    capacity = PACK.cell("capacity_ah")
    charge = (run.cell("soc") * capacity).sum(axis=(1, 2))
    assert run.frame["soc"].to_numpy() == pytest.approx(charge / capacity.sum())
    assert run.summary["charge_ah"] == pytest.approx((charge[0] - charge[-1]) / 3)
    fine = PACK.simulate(TIME, 5.0, ambient_c=20, soc0=0.8, max_step_s=0.01).frame
    exact_wh = fine["voltage_v"][1:].mean() * 500 / 3600
    assert run.summary["energy_wh"] == pytest.approx(exact_wh, rel=3e-5)  # the rows' ends miss 2e-4
    assert run.summary["current_imbalance_a"] == np.ptp(run.cell("current_a")[1:], (1, 2)).max()
    assert run.summary["soc_imbalance"] == np.ptp(run.cell("soc"), axis=(1, 2)).max()


@pytest.mark.parametrize("stride", [1, 7, 10, 1000])
def test_a_stride_keeps_its_rows_and_the_last(stride):
    whole = PACK.simulate(TIME, 5.0)
    run = PACK.simulate(TIME, 5.0, record=["soc"], stride=stride)
    rows = sorted({*range(0, TIME.size, stride), TIME.size - 1})
    assert np.array_equal(run.cell_time_s, TIME[rows])
    for name in ("soc", "voltage_v"):  # the second was not recorded
        assert np.array_equal(run.cell(name), whole.cell(name)[rows])


def test_a_run_too_large_is_refused_with_a_stride_that_fits(monkeypatch):
    monkeypatch.setattr(recording, "free_bytes", lambda: 4e6)
    pack, time = e2m.Pack(CELL, 20, 10), np.arange(2000.0)
    with pytest.raises(e2m.Eis2modError, match=r"GB of memory.*stride of \d+") as error:
        pack.simulate(time, 1.0, record=["soc", "current_a"])
    stride = int(str(error.value).split("stride of ")[1].split()[0])
    assert pack.simulate(time, 1.0, record=["soc", "current_a"], stride=stride).stop is None


def test_unasked_traces_are_bounded():
    assert recording.variables_that_fit(96 * 74, 3601, 1) == ("current_a",)
    assert recording.variables_that_fit(96 * 74, 86_400, 1) == ()


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_saved_tables_read_back(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(tables, "_LINES_PER_PIECE", 20)
    run = PACK.simulate(TIME, 5.0, record=["current_a", "soc"], stride=4)
    frame, cells = map(getattr(pd, f"read_{suffix}"), run.save(tmp_path, format=suffix))
    pd.testing.assert_frame_equal(frame, run.frame)
    assert list(cells) == ["time_s", "series", "parallel", "current_a", "soc"]
    one = cells.query("series == 2 and parallel == 0")
    assert np.array_equal(one["time_s"], run.cell_time_s)
    assert one["soc"].to_numpy() == pytest.approx(run.cell("soc")[:, 2, 0], rel=1e-14)


def test_one_cell_outside_the_measured_range_warns():
    with pytest.warns(e2m.RangeWarning, match="reaches 55 C"):
        e2m.Pack(CELL, 2, 1).simulate(TIME, 1.0, temperature_c=[[25], [55]])


def test_plots_show_the_cells():
    run = PACK.simulate(np.arange(0.0, 900.0, 10.0), 6.0, soc0=0.2, stop_at_limits=True)
    band = e2m.plots.pack_spread(run, "current_a")
    heights = band.collections[0].get_paths()[0].vertices[:, 1]
    assert np.ptp(heights) == np.ptp(run.cell("current_a"))
    assert (band.get_xlabel(), band.get_ylabel()) == ("Time (s)", "Cell current (A)")
    grid = e2m.plots.pack_map(run, "soc", time_s=52)
    assert np.array_equal(grid.images[0].get_array(), run.cell("soc")[5].T)
    assert tuple(grid.lines[0].get_xydata()[0]) == run.stop.cell


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"series": 0}, "series is 0 but must be a whole number"),
        ({"parallel": 2.5}, "parallel is 2.5"),
        ({"seed": None}, "seed is None"),
        ({"series": 10**7, "parallel": 10**7}, "GB of memory"),
        ({"capacity_spread": 3}, "3 % is 0.03"),
        ({"capacity_scale": [1, 1]}, r"shape \(2,\)"),
        ({"resistance_scale": [[1, 0]]}, "resistance_scale is 0"),
        ({"contact_ohm": -1}, "contact_ohm is -1"),
        ({"busbar_ohm": np.nan}, "busbar_ohm is NaN"),
        ({"terminals": "opposite"}, "Did you mean 'opposite_ends'"),
        ({"series": 1, "temperature_gradient_k": 5}, "Choose the other axis"),
    ],
)
def test_a_bad_pack_is_named(changes, message):
    with pytest.raises(e2m.Eis2modError, match=message):
        e2m.Pack(CELL, **{"series": 3, "parallel": 2} | changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"power_w": 1.0}, "current_a or power_w"),
        ({"current_a": [1.0, np.nan]}, "NaN at index 1"),
        ({"soc0": 90}, "not a percentage"),
        ({"soc0": np.full((2, 3), 0.5)}, r"shape \(3, 2\)"),
        ({"ambient_c": 298.15}, "not kelvin"),
        ({"cutoff_current_a": 0.1}, "needs charge_voltage_v"),
        ({"charge_voltage_v": 4.2}, "the whole pack's"),
        ({"record": ["current"]}, "Did you mean 'current_a'"),
        ({"stride": 0}, "stride is 0"),
        ({"start": 0.5}, "an earlier run"),
    ],
)
def test_a_bad_run_is_named(changes, message):
    with pytest.raises(e2m.Eis2modError, match=message):
        PACK.simulate([0.0, 1.0], **{"current_a": 1.0} | changes)


def test_a_run_s_traces_are_freed_with_it():
    gc.disable()
    try:
        traces = weakref.ref(PACK.simulate(TIME[:50], 1.0).cell("soc").base)
        assert traces() is None
    finally:
        gc.enable()
