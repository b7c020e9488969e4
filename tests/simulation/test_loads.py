"""Loads far beyond the measured ones, and scales that look like percentages."""

import warnings

import numpy as np
import pytest
from cells import banded, linear_cell, loaded_cell

import eis2mod_pybamm as e2m

pytestmark = pytest.mark.filterwarnings("error::eis2mod_pybamm.Eis2modWarning")

CELL = loaded_cell()  # of 2 Ah, so a long load is far from 8.5 A, and a pulse from 30 A
TIME = np.arange(121.0)
CROSSING_S = -30 * np.log(1 - 8.5 / 10)  # of a step to 10 A


def far(match="far beyond"):
    return pytest.warns(e2m.RangeWarning, match=match)


def test_a_long_load_warns_once_it_has_lasted_and_names_the_test():
    e2m.simulate(CELL, TIME[TIME < CROSSING_S], 10.0)
    with far("long load reaches 4.3C at 25 C, where the tests cover 1C.* a discharge at 5C"):
        e2m.simulate(CELL, TIME[TIME < CROSSING_S + 1], 10.0)
    with far("cover only small signals.* a charge at 5C"):
        e2m.simulate(CELL, TIME, -10.0, soc0=0.2, temperature_c=5)


def test_a_pulse_may_be_much_higher():
    e2m.simulate(CELL, TIME[:6], 29.0)
    with far("a pulse reaches 16C.* discharge pulses at 16C"):
        e2m.simulate(CELL, TIME[:2], 32.0)


def test_a_measured_load_counts_at_its_temperature_and_above():
    cell = loaded_cell(warm_a=(10.0, 10.0))
    for celsius in (20, 40):
        e2m.simulate(cell, TIME, 19.0, temperature_c=celsius)
    for current_a, celsius in ((21.0, 20), (10.0, 0)):
        with far():
            e2m.simulate(cell, TIME, current_a, temperature_c=celsius)


def test_the_limits_are_c_rates_and_unknown_currents_have_none():
    e2m.simulate(CELL, TIME, 10.0, capacity_scale=2)
    with far():
        e2m.simulate(CELL, TIME, 5.0, capacity_scale=0.5)
    e2m.simulate(loaded_cell((None, None), (None, None)), TIME, 32.0)


@pytest.mark.parametrize(
    ("cell", "current_a", "celsius", "due_s"),
    [
        (CELL, 10.0, 25, np.ceil(CROSSING_S)),
        (loaded_cell(warm_a=(10.0, 10.0)), 25.0, 25, np.ceil(-30 * np.log(1 - 20 / 25))),
        (loaded_cell(warm_a=(10.0, 10.0)), 10.0, 0, np.ceil(CROSSING_S)),
        (CELL, 31.0, 25, 1),
    ],
)
def test_a_stepper_warns_once_in_the_step_that_passes_the_limit(cell, current_a, celsius, due_s):
    stepper = e2m.Stepper(cell)
    state, found = stepper.step(stepper.initial_state(1.0), 1, current_a=0.0), []
    for time in TIME[1:]:
        with warnings.catch_warnings(record=True, action="always") as caught:
            state = stepper.step(state, 1, current_a=current_a, temperature_c=celsius)
        found += [time] * len(caught)
    assert found == [due_s]
    assert state.long_load_a == pytest.approx(current_a * (1 - np.exp(-120 / 30)))


def test_the_band_widens_only_past_the_limit():
    def half_v(cell):
        with warnings.catch_warnings(action="ignore"):
            frame = e2m.simulate(banded(cell), TIME, 12.0, interval=0.9)
        return frame.voltage_high_v - frame.voltage_v, frame.ocv_v - frame.voltage_v

    (usual, _), (wide, loss_v) = half_v(CELL.replace(measured=())), half_v(CELL)
    is_inside = 12 * (1 - np.exp(-TIME / 30)) < 8.5
    assert wide[is_inside].tolist() == usual[is_inside].tolist()
    assert (wide > usual)[~is_inside].all()
    assert wide.iloc[-1] > loss_v.iloc[-1] > 2 * usual.iloc[-1]


def test_a_pack_judges_its_cells_also_across_runs_and_in_a_study():
    pack = e2m.Pack(CELL, 2, 3)
    pack.simulate(TIME, 24.0)
    first = pack.simulate(TIME[:41], 30.0)
    with far():
        pack.simulate(TIME[40:81], 30.0, start=first)
    with far("In 1 of 1 cases.*far beyond"):
        pack.study(TIME, 30.0, workers=1)


def test_power_limits_warn_of_a_cap_that_is_held_too_long():
    caps = {"discharge_max_a": 10, "charge_max_a": 2}
    assert e2m.power_limit_map(CELL, 0.8, 20, 50, **caps).is_measured.all()
    with far():
        table = e2m.power_limit_map(CELL, [0.05, 0.8], 20, 60, **caps)
    assert table.is_measured.tolist() == [True, False]


def test_the_soc_filter_warns_of_a_far_load_but_not_of_a_wild_reading():
    with far():
        log = e2m.simulate(CELL, TIME, 10.0 * (TIME > 10), soc0=0.9)
    with far():
        e2m.estimate_soc(banded(CELL), log, 0.9)
    log = e2m.simulate(CELL, TIME, 2.0 * (TIME > 10), soc0=0.9)
    log.loc[50, "current_a"] = 1e6
    with pytest.warns(e2m.Eis2modWarning, match="current_a is lost or impossible"):
        e2m.estimate_soc(banded(CELL), log, 0.9)


def test_the_demo_warns_at_5c_and_says_what_it_was_measured_at(demo_model):
    with far("cover 0.1C"):
        e2m.simulate(demo_model, TIME, 25.0, soc0=0.9)
    e2m.simulate(demo_model, TIME, 10.0, soc0=0.9)
    assert "long loads to 0.5 A (0.1C)" in str(demo_model)
    assert "Next: A discharge at 5C" in str(demo_model)


@pytest.mark.parametrize("name", ["capacity_scale", "resistance_scale"])
@pytest.mark.parametrize(
    "use",
    [
        lambda cell, **scales: e2m.simulate(cell, [0, 1], 0.0, **scales),
        lambda cell, **scales: e2m.SocFilter(banded(cell), **scales),
        lambda cell, **scales: e2m.power_limits(
            cell, 0.5, discharge_max_a=1, charge_max_a=1, **scales
        ),
        lambda cell, **scales: e2m.Pack(cell, 2, 2, **scales).simulate([0, 1], 0.0),
        lambda cell, **scales: e2m.Pack(cell, 2, 2, odd_cells={"cell": [1, 0]} | scales).simulate(
            [0, 1], 0.0
        ),
    ],
)
def test_a_percentage_for_a_scale_is_warned_of_but_a_larger_cell_is_not(use, name):
    with pytest.warns(e2m.Eis2modWarning, match=f"{name} is 80. It is a factor, not a percentage"):
        use(linear_cell(), **{name: 80})
    use(linear_cell(), capacity_scale=80, resistance_scale=1 / 80)


def test_percentages_in_a_sweep_are_warned_of():
    with pytest.warns(e2m.Eis2modWarning, match="capacity_scale is 80"):
        e2m.Pack(CELL, 2, 2).study([0, 1], 1.0, sweep={"capacity_scale": [80, 90]}, workers=1)


@pytest.mark.parametrize("key", ["contact_ohm", "link_ohm"])
def test_a_pack_voltage_under_zero_is_warned_of_though_its_cells_are_sound(key):
    with pytest.warns(e2m.RangeWarning, match="The pack's voltage reaches -"):
        run = e2m.Pack(CELL, 2, 2, **{key: 10.0}).simulate([0, 1], 2.0)
    assert run.frame.voltage_v.max() < 0 < CELL.voltage_min_v < run.frame.cell_voltage_min_v.min()
