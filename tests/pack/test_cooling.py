"""Air, plate, heater and a changing flow, against an ODE solver on the network's equations."""

import numpy as np
import pytest
from cells import linear_cell
from scipy.integrate import solve_ivp

import eis2mod_pybamm as e2m

pytestmark = pytest.mark.filterwarnings("ignore:One step moves")

SHAPE, CAPACITY = (4, 3), 60.0
CELL = linear_cell([(0.01, 1e-6)], capacity_ah=1e9, thermal=e2m.Thermal(CAPACITY, 0.2))
TO_COOLANT, TO_AIR = np.random.default_rng(0).uniform(0, [[[0.5]], [[0.1]]], (2, *SHAPE))
# For 900 s each: amperes in a cell, the inlet, the air, the flow and the heater.
PHASES = np.array([[0, 20, -10, 0, 20], [8, 15, -10, 6, 0], [5, 30, 5, 0.5, 5], [0, 10, 5, 40, 0]])


def solution(pack):
    """At the end of each phase: the cores, the surfaces and the outlet."""
    inside, plate = pack.core_to_surface_k_per_w, (pack.plate_heat_capacity_j_per_k or 0) / 12
    along, offset = pack.thermal_axis == "series", pack.cell("temperature_offset_k")

    def flows(surfaces, plates, phase):
        """The watts that leave each surface, those into each plate, and the streams' outlets."""
        _, inlet_c, air_c, flow, heater_w = phase
        surfaces, plates, stream = (
            surfaces.reshape(SHAPE),
            plates.reshape(SHAPE),
            flow / SHAPE[along],
        )
        watts, gained = TO_AIR * (surfaces - air_c - offset) - heater_w / 12, np.zeros(SHAPE)
        coolant = np.full(SHAPE[along], inlet_c)
        for at in np.ndindex(SHAPE):
            outside_c, n = surfaces[at] - offset[at], at[along]
            if plate:
                taken = TO_COOLANT[at] * (outside_c - plates[at])
                gained[at], coolant[n] = taken + stream * (coolant[n] - plates[at]), plates[at]
            else:
                left = np.exp(-TO_COOLANT[at] / stream) if stream else 0.0
                leaving_c = outside_c + left * (coolant[n] - outside_c)
                taken, coolant[n] = stream * (leaving_c - coolant[n]), leaving_c
            watts[at] += taken
        for axis in (0, 1):
            passed = pack.neighbour_w_per_k * np.diff(surfaces, axis=axis)
            watts -= np.diff(passed, axis=axis, prepend=0, append=0)
        return watts.ravel(), gained.ravel(), coolant.mean()

    def settled(state, phase):
        at_zero = flows(np.zeros(12), state[12:], phase)[0]
        per_k = np.transpose([flows(each, state[12:], phase)[0] - at_zero for each in np.eye(12)])
        return np.linalg.solve(np.eye(12) + inside * per_k, state[:12] - inside * at_zero)

    def rates(state, phase):
        watts, gained, _ = flows(settled(state, phase), state[12:], phase)
        return np.append((0.025 * phase[0] ** 2 - watts) / CAPACITY, gained / (plate or 1))

    state, found = np.append(offset.ravel(), np.zeros(12)), []
    for phase in PHASES.astype(float):
        at_zero = rates(np.zeros(24), phase)
        matrix = np.transpose([rates(each, phase) - at_zero for each in np.eye(24)])
        linear = lambda _, x, a=matrix, b=at_zero: a @ x + b  # noqa: E731
        state = solve_ivp(linear, (0, 900), state, "LSODA", rtol=1e-9, atol=1e-9).y[:, -1]
        surfaces = settled(state, phase)
        found.append((state[:12], surfaces, flows(surfaces, state[12:], phase)[2]))
    return [np.array(each) for each in zip(*found, strict=True)]


def followed(pack, step_s):
    time = np.arange(0, 3601, step_s)
    amperes, *around = PHASES[np.maximum(np.ceil(time / 900).astype(int) - 1, 0)].T
    names = "ambient_c", "air_c", "coolant_w_per_k", "heater_w"
    given = dict(zip(names, around, strict=True))
    return pack.simulate(time, 3 * amperes, temperature_c=0, soc0=0.5, **given)


def cooled(**changes):
    cooling = {"conductance_w_per_k": TO_COOLANT, "air_conductance_w_per_k": TO_AIR}
    return e2m.Pack(CELL, *SHAPE, wiring="strings", temperature_spread_k=1, **cooling | changes)


@pytest.mark.parametrize("plate", [None, 20, 300])
@pytest.mark.parametrize(
    ("inside", "neighbour", "axis"),
    [(0, 0, "series"), (0, 0.3, "parallel"), (3, 0, "parallel"), (3, 0.3, "series")],
)
def test_the_network_follows_its_equations_at_any_step(plate, inside, neighbour, axis):
    pack = cooled(
        core_to_surface_k_per_w=inside,
        neighbour_w_per_k=neighbour,
        plate_heat_capacity_j_per_k=plate,
        thermal_axis=axis,
    )
    cores, surfaces, outlet = solution(pack)
    assert np.ptp(cores) > 15
    for step_s in (1, 10, 900):
        run, ends = followed(pack, step_s), slice(900 // step_s, None, 900 // step_s)
        for name, expected in (("temperature_c", cores), ("surface_temperature_c", surfaces)):
            assert run.cell(name)[ends].reshape(4, 12) == pytest.approx(expected, abs=0.02)
        if step_s == 1:  # it is a row's mean
            assert run.frame["coolant_outlet_c"][ends].to_numpy() == pytest.approx(outlet, abs=0.02)


@pytest.mark.parametrize("plate", [None, 300])
def test_heat_is_stored_or_carried_off(plate):
    run = followed(
        cooled(neighbour_w_per_k=0.3, core_to_surface_k_per_w=3, plate_heat_capacity_j_per_k=plate),
        60,
    )
    stored_j = CAPACITY * np.diff(run.cell("temperature_c")[[0, -1]], axis=0).sum()
    stored_j += plate / 12 * run._end.plate_c.sum() if plate else 0
    wh = run.summary
    assert wh["heater_wh"] == pytest.approx(25 / 4)
    left_wh = wh["heat_wh"] + wh["heater_wh"] - wh["cooling_wh"] - wh["air_cooling_wh"]
    assert 3600 * left_wh == pytest.approx(stored_j, abs=0.01)


@pytest.mark.parametrize("step_s", [1, 900])
def test_a_thermostat_holds_its_temperature_at_any_step(step_s):
    time = np.arange(0, 3601, step_s)
    run = e2m.Pack(CELL, 2, 2).simulate(
        time, 0, soc0=0.5, ambient_c=0, heater_w=40, heater_off_c=10
    )
    assert run.frame["temperature_c"].max() <= 10 and run.frame["temperature_c"].iloc[-1] > 9.9
    warming_s = -300 * np.log(1 - 10 / 50)
    expected_wh = (40 * warming_s + 8 * (3600 - warming_s)) / 3600
    assert run.summary["heater_wh"] == pytest.approx(expected_wh, rel=0.01)


def test_a_run_goes_on_with_its_plate_and_an_odd_cell_has_its_own_cooling():
    bare = [{"cell": (2, 1), "conductance_w_per_k": 0, "air_conductance_w_per_k": 0}]
    pack = cooled(plate_heat_capacity_j_per_k=900, coolant_w_per_k=1, odd_cells=bare)
    time, options = np.arange(601.0), {"current_a": 24, "ambient_c": 20}
    whole, first = (pack.simulate(each, **options, soc0=0.5) for each in (time, time[:301]))
    second = pack.simulate(time[300:], **options, start=first)
    assert second.cell("temperature_c")[-1] == pytest.approx(whole.cell("temperature_c")[-1])
    rise_k = np.diff(whole.cell("temperature_c")[[0, -1], 2, 1])
    assert rise_k == pytest.approx(600 * 0.025 * 64 / CAPACITY)


@pytest.mark.parametrize(
    ("settings", "options", "message"),
    [
        ({}, {"heater_w": 5}, "heater_w has no effect"),
        ({}, {"ambient_c": 5, "air_c": 0}, "air_c has no effect"),
        ({}, {"ambient_c": 5, "heater_off_c": 9}, "needs heater_w"),
        ({"plate_heat_capacity_j_per_k": 9}, {"ambient_c": 5}, "plate stays at ambient_c"),
        ({"rail_ohm": 1e-3}, {}, "rail_ohm has no effect"),
    ],
)
def test_a_setting_with_no_effect_warns(settings, options, message):
    with pytest.warns(e2m.Eis2modWarning, match=message):
        e2m.Pack(CELL, 2, 2, **settings).simulate([0, 1], 1.0, soc0=0.5, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"heater_w": -5}, "heater_w is -5"),
        ({"coolant_w_per_k": [1, -1]}, "coolant_w_per_k is -1"),
        ({"air_c": 300}, "not kelvin"),
        ({"air_c": [1, 2, 3]}, "there are 2 times"),
    ],
)
def test_bad_cooling_is_named(options, message):
    with pytest.raises(e2m.Eis2modError, match=message):
        cooled().simulate([0, 1], 1.0, ambient_c=20, **options)
