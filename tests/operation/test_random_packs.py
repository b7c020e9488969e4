"""Seeded random packs, demands and steps under a random BMS."""

from dataclasses import replace

import numpy as np
import pytest
from cells import depleting_cell, full_cell

import eis2mod_pybamm as e2m

pytestmark = pytest.mark.filterwarnings("ignore::eis2mod_pybamm.Eis2modWarning")

MODELS = [full_cell(), depleting_cell(), e2m.demo_model()]


def random_case(seed):
    random = np.random.default_rng(seed)

    def any_of(*options):
        return options[random.integers(len(options))]

    model, series, width, strings = any_of(*MODELS), any_of(1, 2, 5), any_of(1, 2, 3), any_of(1, 2)
    cells = series * width * strings
    pack = e2m.Pack(
        model,
        series,
        width * strings,
        strings=strings,
        seed=seed,
        capacity_spread=0.03,
        resistance_spread=0.1,
        soc_spread=0.01,
        contact_ohm=any_of(0, 2e-3),
        busbar_ohm=any_of(0, 1e-3),
        link_ohm=any_of(0, 1e-3),
        terminals=any_of("same_end", "opposite_ends"),
        conductance_w_per_k=random.uniform(0.02, 0.3, (series, width * strings)),
        core_to_surface_k_per_w=any_of(0, 3),
        neighbour_w_per_k=any_of(0, 0.1),
        coolant_w_per_k=cells * any_of(0, 0.3, 5),
        air_conductance_w_per_k=any_of(0, 0.02),
        plate_heat_capacity_j_per_k=any_of(None, 15 * cells),
    )
    ambient_c = random.uniform(-10, 35)
    bms = e2m.Bms(
        voltage_min_v=any_of(None, 3.2),
        voltage_max_v=any_of(None, 4.05),
        soc_min=any_of(0, 0.05, 0.2),
        soc_max=any_of(1, 0.95, 0.8),
        temperature_max_c=any_of(None, ambient_c + 5, ambient_c + 20),
        discharge_c_rate=any_of(None, 2, {-10: 0.5, 20: 3}),
        charge_c_rate=any_of(None, 1, {-10: 0.05, 0: 0.3, 25: {0.5: 2.0, 0.9: 0.5}}),
        temperature_derating_s=any_of(0, 30),
        soc_derating_s=any_of(0, 0, 100),
    )
    step_s = any_of(1, 5, 60, 300, 900)
    rows = {1: 1500, 5: 600}.get(step_s, 80)
    time = np.append(0, np.cumsum(step_s * random.choice([1, 1, 1, 0.3], rows)))
    c_rate = np.repeat(random.normal(0, any_of(0.3, 1.5, 6), 20), rows // 20)
    c_rate = np.append(0, c_rate * random.choice([1, 1, 1, 0.5, 0], rows))
    amperes = c_rate * model.nominal_capacity_ah * pack.parallel
    load = any_of({"current_a": amperes}, {"power_w": 3.6 * series * amperes})
    return pack, time, load, bms, {"ambient_c": ambient_c, "soc0": random.uniform(0.3, 0.7)}


def rate_limit(table, celsius, soc):
    if not isinstance(table, dict):
        return np.inf if table is None else table
    rows = [
        np.interp(soc, list(row), list(row.values())) if isinstance(row, dict) else row
        for row in table.values()
    ]
    hats = (np.interp(celsius, list(table), unit) for unit in np.eye(len(table)))
    return sum(hat * row for hat, row in zip(hats, rows, strict=True))


def headroom(run, bms):
    """For each limit, and each row after the first, what every cell has left of it."""
    model = run.pack.model
    volts, soc, celsius, amperes = map(run.cell, ("voltage_v", "soc", "temperature_c", "current_a"))
    rates = amperes[1:] / model.nominal_capacity_ah
    found = {
        "voltage_min": volts[1:] - (bms.voltage_min_v or model.voltage_min_v),
        "voltage_max": (bms.voltage_max_v or model.voltage_max_v) - volts[1:],
        "soc_min": soc[1:] - bms.soc_min,
        "soc_max": bms.soc_max - soc[1:],
        "temperature_max": (bms.temperature_max_c or np.inf) - celsius[1:],
    }
    is_long = np.diff(run.cell_time_s)[:, None, None] > 1.5
    for name, sign in (("discharge", 1), ("charge", -1)):
        limit = rate_limit(getattr(bms, f"{name}_c_rate"), celsius, soc) + 0 * soc
        limit = np.where(is_long, np.minimum(limit[1:], limit[:-1]), limit[:-1])
        found[f"{name}_current"] = limit - sign * rates
    return found


def released_wh(run):
    """From the tables alone: the cells' loss of free energy, and of the heat of their entropy."""
    model, soc, celsius = run.pack.model, run.cell("soc"), run.cell("temperature_c")[:-1]
    along = soc[:-1] + np.diff(soc, axis=0) * (np.arange(60)[:, None, None, None] + 0.5) / 60
    held_c = celsius.clip(max=100)  # the tables end before that
    ocv_v, per_k = (model.lookup(x, along, held_c) for x in (model.ocv_v, model.entropic_v_per_k))
    drawn_ah = -np.diff(soc, axis=0) * run.pack.cell("capacity_ah")
    entropic_v = -(celsius + 273.15) * per_k.mean(axis=0)
    return (ocv_v.mean(axis=0) * drawn_ah).sum(), (entropic_v * drawn_ah).sum()


def imbalance(run):
    """As a share of the losses."""
    (free_wh, entropic_wh), summary = released_wh(run), run.summary
    spent_wh = summary["energy_wh"] + summary["heat_wh"] + summary["busbar_loss_wh"]
    spent_wh += summary.get("bleed_wh", 0)
    return (free_wh + entropic_wh - spent_wh) / (free_wh - summary["energy_wh"])


ALLOWED = {"voltage": 0.002, "soc": 0.002, "temperature": 0.5, "discharge": 1e-4, "charge": 1e-4}


@pytest.mark.parametrize("seed", range(60))
def test_limits_hold_demands_are_met_and_energy_adds_up(seed):
    pack, time, load, bms, start = random_case(seed)
    run = pack.simulate(time, **load, **start, bms=bms)
    ((name, asked),), frame, left = load.items(), run.frame[1:], headroom(run, bms)
    given, limit = frame[name].to_numpy(), frame["limited_by"].to_numpy()

    for kind, each in left.items():
        # At rest, only what the cells pass to each other moves them, and no BMS can stop that.
        way = {"min": 1, "max": -1, "discharge": 1, "charge": -1}
        sign = 0 if kind == "temperature_max" else next(way[w] for w in kind.split("_") if w in way)
        is_driven = given * sign > 0 if sign else given != 0
        assert each[is_driven].min(initial=0) > -ALLOWED[kind.split("_")[0]], kind
        is_tapered = getattr(bms, f"{kind.split('_')[0]}_derating_s", 0) > 0
        for row in np.flatnonzero((limit == kind) & (not is_tapered)):
            cell = frame["limiting_series"].iloc[row], frame["limiting_parallel"].iloc[row]
            assert each[row][cell] < (0.02 if kind == "temperature_max" else 2e-4), kind
    assert given[limit == ""] == pytest.approx(asked[1:][limit == ""], rel=2e-8)
    assert (given * asked[1:] >= 0).all() and (abs(given) <= abs(asked[1:]) * (1 + 2e-8)).all()
    assert abs(imbalance(run)) < 0.005

    stored_j = np.diff(run.cell("temperature_c")[[0, -1]], axis=0).sum()
    stored_wh = stored_j * pack.model.thermal.heat_capacity_j_per_k / 3600
    if pack.plate_heat_capacity_j_per_k is None:
        cooled_wh = run.summary["cooling_wh"] + run.summary.get("air_cooling_wh", 0)
        assert run.summary["heat_wh"] == pytest.approx(stored_wh + cooled_wh, abs=1e-7)


@pytest.mark.parametrize("seed", range(12))
def test_nine_tenths_of_what_was_given_is_met_in_full(seed):
    """So no limit takes more than it must, in a row that starts from the same state."""
    pack, time, load, bms, start = random_case(seed)
    ((name, asked),), stepper = load.items(), e2m.Stepper(pack, bms=bms)
    state = stepper.initial_state(start["soc0"], temperature_c=start["ambient_c"])
    whole = pack.simulate(time[:80], **{name: asked[:80]}, **start, bms=bms).frame
    for dt, each, expected in zip(np.diff(time), asked[1:], whole[name][1:], strict=False):
        step = {"dt_s": dt, "ambient_c": start["ambient_c"]}
        before, state = state, stepper.step(state, **step, **{name: each})
        given = getattr(state, name)
        assert given == pytest.approx(expected, rel=1e-3, abs=1e-3 * abs(asked).max())
        if state.limited_by and abs(state.current_a) > 0.05:
            assert not stepper.step(before, **step, **{name: 0.9 * given}).limited_by
            assert stepper.step(before, **step, **{name: 1.1 * given}).limited_by


@pytest.mark.parametrize("seed", range(12))
def test_a_cell_is_a_pack_of_one(seed):
    pack, time, load, bms, start = random_case(seed)
    load = {k: v / pack.parallel / (pack.series if k == "power_w" else 1) for k, v in load.items()}
    cell = e2m.simulate(pack.model, time, **load, **start, bms=bms)
    one = e2m.Pack(pack.model).simulate(time, **load, **start, bms=bms).frame
    for name, tolerance in (("voltage_v", 5e-4), ("temperature_c", 0.02), ("soc", 1e-4)):
        assert cell[name].to_numpy() == pytest.approx(one[name].to_numpy(), abs=tolerance)
    assert (cell["limited_by"] != one["limited_by"]).mean() < 0.02


@pytest.mark.parametrize("step_s", [5, 60, 900])
def test_energy_adds_up_without_a_bms_and_with_leaks(step_s):
    drains = {"bleed_ohm": 50, "balance_threshold_v": 0.005, "self_discharge_a": 0.005}
    pack = replace(random_case(1)[0], series=3, conductance_w_per_k=0.2, **drains)
    time = np.arange(0.0, 36_001, step_s)
    amperes = np.where(time % 18_000 - 1 < 9000, 1, -1) * pack.parallel * pack.model.capacity_ah / 6
    short = {"kind": "short", "cell": (1, 0), "time_s": 1000, "resistance_ohm": 100}
    run = pack.simulate(time, amperes, ambient_c=15, soc0=0.8, faults=[short])
    assert min(run.summary["bleed_wh"], run.summary["leak_wh"]) > 0.1
    assert abs(imbalance(run)) < 0.005
