"""The currents of a pack, against the single cell, closed forms and a DAE solver."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import casadi as ca
import numpy as np
import pytest
from cells import depleting_cell, full_cell, linear_cell
from hypothesis import given
from hypothesis import strategies as st

import eis2mod_pybamm as e2m
from eis2mod_pybamm.pack import running

pytestmark = pytest.mark.filterwarnings("ignore::eis2mod_pybamm.RangeWarning")

CELL = full_cell()
TIME = np.cumsum(np.random.default_rng(0).choice([0.0, 0.01, 1.0, 7.0], 500))
CURRENT = np.repeat(np.random.default_rng(1).normal(2.0, 4.0, 100), 5)
MISMATCH = {"capacity_spread": 0.05, "resistance_spread": 0.2, "soc_spread": 0.03, "seed": 3}


def flat_cell():
    """Like LFP: 20 mV over most of the charge, between steep knees."""
    s = CELL.soc[:, None] + 0 * CELL.temperature_c
    ocv = 3.28 + 0.02 * s - 0.7 * np.exp(-40 * s) + 0.25 * np.exp(60 * (s - 1))
    return full_cell(ocv_v=ocv, voltage_min_v=2.5, voltage_max_v=3.6)


@pytest.mark.parametrize("load", ["current_a", "power_w"])
@pytest.mark.parametrize(
    "temperature",
    [
        {"temperature_c": np.linspace(-10, 30, TIME.size)},
        {"ambient_c": np.linspace(0, 20, TIME.size), "temperature_c": 5.0},
    ],
)
@pytest.mark.parametrize("cell", [CELL, depleting_cell()], ids=["plain", "depleting"])
def test_a_uniform_pack_is_the_scaled_cell(load, temperature, cell):
    profile = CURRENT * (1.0 if load == "current_a" else 1.5)
    start = {"soc0": 0.9, "hysteresis0": 0.5, **temperature}
    one = e2m.simulate(cell, TIME, **{load: profile}, **start)
    pack = e2m.Pack(cell, 5, 3, neighbour_w_per_k=2.0 if "ambient_c" in temperature else 0.0)
    run = pack.simulate(TIME, **{load: profile * (3 if load == "current_a" else 15)}, **start)
    assert np.abs(run.frame["voltage_v"] / 5 - one["voltage_v"]).max() < 1e-6
    for name in ("voltage_v", "current_a", "soc", "temperature_c", "heat_w"):
        assert np.abs(run.cell(name) - one[name].to_numpy()[:, None, None]).max() < 1e-6


@pytest.mark.parametrize("usual", [CELL, depleting_cell()], ids=["plain", "depleting"])
def test_each_cell_is_a_single_cell_under_its_own_current(usual):
    pack = e2m.Pack(usual, 2, 3, busbar_ohm=2e-3, temperature_gradient_k=10, **MISMATCH)
    run = pack.simulate(TIME, 3 * CURRENT, temperature_c=0, soc0=0.8)
    for cell in np.ndindex(2, 3):
        scale = pack.cell("resistance_scale")[cell]
        if lags := usual.depletion:
            gains = {key: getattr(lags, key) * scale for key in ("surface_gain", "knee_gain")}
            lags = replace(lags, **gains)
        model = usual.replace(
            depletion=lags,
            capacity_ah=pack.cell("capacity_ah")[cell],
            r0_ohm=CELL.r0_ohm * scale,
            branches=[
                e2m.Branch(b.name, b.process, b.resistance_ohm * scale, b.tau_s, b.kinetic_n)
                for b in CELL.branches
            ],
        )
        alone = e2m.simulate(
            model,
            TIME,
            run.cell("current_a")[:, *cell],
            temperature_c=(-5, 5)[cell[0]],
            soc0=0.8 + pack.cell("soc_offset")[cell],
        )
        assert np.abs(alone["voltage_v"] - run.cell("voltage_v")[:, *cell]).max() < 1e-11


def nodal_dae(pack, soc0, ambient_c):
    """The pack by node voltages and continuous time, sharing no code with the product."""
    model, count = pack.model, len(pack.model.branches)
    grid = [model.soc, model.temperature_c]
    table = np.moveaxis(model.stacked_tables, 2, 0).ravel(order="F")
    lookup = ca.interpolant("tables", "linear", grid, table)
    load, states, unknowns, rates, laws, currents = ca.MX.sym("load"), [], [], [], [], []
    start, voltage = [], -(pack.series - 1) * pack.link_ohm * load
    for s in range(pack.series):
        i, top, bottom = (ca.MX.sym(name, pack.parallel) for name in ("i", "top", "bottom"))
        exit_at = pack.parallel - 1 if pack.terminals == "opposite_ends" else 0
        for p in range(pack.parallel):
            x = ca.MX.sym("x", 3 + count)
            soc, h, celsius, v = x[0], x[1], x[2], x[3:]
            row, kelvin = lookup(ca.vertcat(soc, celsius)), celsius + 273.15
            scale, coulombs = (
                pack.cell("resistance_scale")[s, p],
                pack.cell("capacity_ah")[s, p] * 3600,
            )
            cell_v = row[0] + h * row[2] - i[p] * row[1] * scale - ca.sum1(v)
            contact_v = i[p] * pack.cell("contact_ohm")[s, p]
            heat = i[p] * (row[0] - cell_v + contact_v - kelvin * row[3])
            cooling = model.thermal.conductance_w_per_k * (celsius - ambient_c)
            rates += [
                -i[p] / coulombs,
                -model.hysteresis_gamma * (i[p] + ca.sqrt(i[p] ** 2 + 1e-12) * h) / coulombs,
                (heat - cooling) / model.thermal.heat_capacity_j_per_k,
            ]
            for n, branch in enumerate(model.branches):
                ohm = effective = row[4 + n] * scale
                if branch.kinetic_n:
                    u = ohm * i[p] * 96485.33212 / (branch.kinetic_n * 2 * 8.314462618 * kelvin)
                    u = ca.sqrt(u**2 + 1e-12)
                    effective = ohm * ca.asinh(u) / u
                rates.append((i[p] - v[n] / effective) * ohm / row[4 + count + n])
            beside = [q for q in (p - 1, p + 1) if 0 <= q < pack.parallel]
            up, down = (sum(rail[p] - rail[q] for q in beside) for rail in (top, bottom))
            laws += [
                top[p] - bottom[p] - cell_v + contact_v,
                i[p] - up / pack.busbar_ohm - (load if p == 0 else 0),
                bottom[p] if p == exit_at else i[p] + down / pack.busbar_ohm,
            ]
            states.append(x)
            start += [soc0[s, p], 0.0, ambient_c] + [0.0] * count
        unknowns += [i, top, bottom]
        voltage += top[0]
        currents.append(i)
    x, z = ca.vertcat(*states), ca.vertcat(*unknowns)
    dae = {"x": x, "z": z, "p": load, "ode": ca.vertcat(*rates), "alg": ca.vertcat(*laws)}
    return dae, start, ca.Function("read", [z, load], [ca.vertcat(*currents), voltage])


@pytest.mark.parametrize(("terminals", "ambient_c"), [("same_end", 25.0), ("opposite_ends", 0.0)])
def test_a_mismatched_2s3p_pack_agrees_with_idas(terminals, ambient_c):
    pack = e2m.Pack(
        CELL,
        2,
        3,
        capacity_scale=[[1.0, 0.9, 1.05], [0.95, 1.0, 1.1]],
        resistance_scale=[[1.0, 1.3, 0.8], [1.2, 0.9, 1.0]],
        contact_ohm=[[1e-3, 1e-3, 6e-3], [2e-3, 1e-3, 1e-3]],
        busbar_ohm=2e-3,
        link_ohm=1e-3,
        terminals=terminals,
    )
    soc0, loads, seconds = np.array([[0.8, 0.76, 0.82], [0.79, 0.8, 0.75]]), [9.0, 0.0, -9.0], 200
    dae, x, read = nodal_dae(pack, soc0, ambient_c)
    options = {"abstol": 1e-7, "reltol": 1e-6, "max_num_steps": 100_000}
    idas = ca.integrator("idas", "idas", dae, 0.0, np.arange(1.0, seconds + 1), options)
    z, currents, voltages = 0.0, [], []
    for load in loads:
        solution = idas(x0=x, z0=z, p=load)
        x, z = solution["xf"][:, -1], solution["zf"][:, -1]
        current, voltage = read(solution["zf"], load)
        currents.append(current.full().T.reshape(-1, 2, 3))
        voltages.append(voltage.full().ravel())

    profile = np.append(0.0, np.repeat(loads, seconds))
    run = pack.simulate(np.arange(profile.size), profile, soc0=soc0, ambient_c=ambient_c)
    current_error = np.abs(run.cell("current_a")[1:] - np.concatenate(currents)).max() / 9.0
    voltage_error = np.abs(run.frame["voltage_v"][1:] - np.concatenate(voltages)).max()
    assert np.ptp(run.cell("current_a")[1]) > 0.1 * 9.0
    assert current_error < 0.0015
    assert voltage_error < 5e-4


@given(
    seed=st.integers(0, 10_000),
    parallel=st.sampled_from([2, 3, 7, 130]),
    busbar_ohm=st.sampled_from([0.0, 1e-5, 5e-3]),
    terminals=st.sampled_from(["same_end", "opposite_ends"]),
    longest_s=st.sampled_from([1.0, 600.0, 1e6]),
    celsius=st.sampled_from([-20.0, 25.0]),
    make_cell=st.sampled_from([full_cell, flat_cell, depleting_cell, e2m.demo_model]),
)
def test_kirchhoff_and_charge_hold_at_any_step(
    seed, parallel, busbar_ohm, terminals, longest_s, celsius, make_cell
):
    random = np.random.default_rng(seed)
    dt = np.append(0.0, longest_s * random.choice([0.0, 1e-3, 0.3, 1.0], 24))
    amperes = np.minimum(9.0, 1500.0 / np.maximum(dt, 1e-9))
    current = parallel * amperes * random.choice([-1.0, 0.0, 0.3, 1.0], dt.size)
    soc0 = random.uniform(0.0, 1.0, (2, parallel))
    spreads = {"capacity_spread": 0.1, "resistance_spread": 0.3, "temperature_spread_k": 3.0}
    wiring = {"busbar_ohm": busbar_ohm, "terminals": terminals, "contact_ohm": 1e-3}
    pack = e2m.Pack(make_cell(), 2, parallel, seed=seed, **spreads, **wiring)
    run = pack.simulate(np.cumsum(dt), current, temperature_c=celsius, soc0=soc0)

    cells = run.cell("current_a")
    assert np.abs(cells.sum(axis=2) - current[:, None]).max() <= 1e-9 * np.abs(current).max()
    moved_ah = np.tensordot(np.diff(np.cumsum(dt), prepend=0), cells, 1) / 3600
    assert moved_ah == pytest.approx((soc0 - run.cell("soc")[-1]) * pack.cell("capacity_ah"))
    onward = cells[..., ::-1].cumsum(axis=2)[..., ::-1][..., 1:]
    back = onward - (current[:, None, None] if terminals == "opposite_ends" else 0.0)
    loops = np.diff(run.cell("voltage_v") - 1e-3 * cells) - busbar_ohm * (onward + back)
    assert np.abs(loops).max() < 1e-6


@pytest.mark.parametrize("model", [CELL, flat_cell()])
@pytest.mark.parametrize("step_s", [600.0, 86_400.0])
def test_cells_at_rest_balance_without_swinging(model, step_s):
    pack = e2m.Pack(full_cell(ocv_v=model.ocv_v, hysteresis_gamma=0.0), 1, 2)
    soc = pack.simulate(step_s * np.arange(1500), 0.0, soc0=[0.98, 0.04]).cell("soc")[:, 0]
    gap = soc[:, 0] - soc[:, 1]
    assert soc.mean(axis=1) == pytest.approx(0.51, abs=1e-12)
    assert np.diff(gap).max() < 1e-6
    assert abs(gap[-1]) < 1e-8


def test_two_linear_cells_balance_at_the_rate_of_their_circuit():
    pack = e2m.Pack(linear_cell(branches=[(0.005, 1e-3)]), 1, 2, busbar_ohm=0.004)
    time = np.arange(0.0, 300.0, 0.1)
    run = pack.simulate(time, 0.0, soc0=[0.6, 0.4])
    loop_ohm, farad = 2 * (0.015 + 0.005 + 0.004), 3600 * 2.0 / 2
    expected = 0.2 / loop_ohm * np.exp(-time / (loop_ohm * farad))
    assert run.cell("current_a")[1:, 0, 0] == pytest.approx(expected[1:], rel=1e-3)


@pytest.mark.parametrize("terminals", ["same_end", "opposite_ends"])
def test_busbar_loss_is_the_sum_over_its_resistors(terminals):
    pack = e2m.Pack(CELL, 3, 4, busbar_ohm=1e-3, link_ohm=2e-3, terminals=terminals, **MISMATCH)
    run = pack.simulate(TIME, 4 * CURRENT, soc0=0.8)
    before = run.cell("current_a").cumsum(axis=2)[..., :-1]
    onward = 4 * CURRENT[:, None, None] - before
    back = before if terminals == "opposite_ends" else onward
    loss = 1e-3 * (onward**2 + back**2).sum(axis=(1, 2)) + 2 * 2e-3 * (4 * CURRENT) ** 2
    assert run.frame["busbar_loss_w"].to_numpy() == pytest.approx(loss, abs=1e-5)


@pytest.mark.parametrize("threads", [3, None])
def test_threads_change_no_number(threads):
    pack = e2m.Pack(CELL, 67, 30, neighbour_w_per_k=0.5, coolant_w_per_k=300.0, **MISMATCH)
    one, several = (
        pack.simulate(TIME[:90], power_w=5000 * CURRENT[:90], ambient_c=20, soc0=0.7, threads=n)
        for n in (1, threads)
    )
    assert one.frame.equals(several.frame)
    assert np.array_equal(one.cell("current_a"), several.cell("current_a"))


@pytest.mark.parametrize("busbar_ohm", [1e-4, 0.05, 100.0])
def test_a_long_ladder_has_the_resistance_of_an_endless_one(busbar_ohm):
    pack = e2m.Pack(linear_cell(), 1, 3000, busbar_ohm=busbar_ohm)
    run = pack.simulate([0, 0], [0.0, 2.0], soc0=0.5)
    endless_ohm = np.sqrt(busbar_ohm**2 + 2 * busbar_ohm * 0.015) - busbar_ohm
    assert -np.diff(run.frame["voltage_v"]) == pytest.approx(2 * endless_ohm, abs=1e-8)


def test_two_packs_with_threads_of_their_own_run_at_once():
    pack = e2m.Pack(CELL, 40, 25, **MISMATCH)

    def voltages(threads):
        return pack.simulate(TIME[:60], 25 * CURRENT[:60], soc0=0.7, threads=threads).cell(
            "voltage_v"
        )

    with ThreadPoolExecutor(2) as pool:
        for found in pool.map(voltages, [2, 5]):
            assert np.array_equal(found, voltages(1))


def test_an_interrupted_run_leaves_no_thread_behind(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(running, "_put_in_faults", interrupt)
    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        e2m.Pack(CELL, 40, 25).simulate(TIME, CURRENT, threads=3)
    assert not [each for each in set(threading.enumerate()) - before if not each.daemon]
