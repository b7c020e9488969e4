"""The compiled parts, which packs share with the single cell."""

import ctypes
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from cells import depleting_cell, full_cell, linear_cell

import eis2mod_pybamm as e2m
from eis2mod_pybamm.model import compiling
from eis2mod_pybamm.model.description import CURRENT, OCV
from eis2mod_pybamm.model.expression import Named
from eis2mod_pybamm.model.tables import regridded
from eis2mod_pybamm.simulation import tape
from eis2mod_pybamm.simulation.machine_code import Lanes, address_of, translated
from eis2mod_pybamm.simulation.traces import LONG_RUN
from eis2mod_pybamm.simulation.vectors import VECTOR, aligned_zeros

pytestmark = pytest.mark.filterwarnings("ignore::eis2mod_pybamm.RangeWarning")

SIZES = np.geomspace(1e-18, 1e150, 20_001)


def in_machine_code(operation, *operands):
    """A tape of this one operation, on each of the operands' values."""
    reads = [tape.Instruction("input", places=(n,)) for n in range(len(operands))]
    result = tape.Instruction("output", (len(operands),), (0,))
    code = (*reads, tape.Instruction(operation, tuple(range(len(operands)))), result)
    work = np.column_stack(np.broadcast_arrays(*operands)).astype(float)
    step = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 4)(translated(code, Lanes.ONE)[0])
    for offset in range(0, work.nbytes, work.strides[0]):
        step(None, work.ctypes.data + offset, None, None)
    return work[:, 0]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("exp", np.concatenate([np.linspace(-700, 700, 20_001), -SIZES[SIZES < 700]])),
        ("arcsinh", np.concatenate([np.linspace(-9, 9, 20_001), SIZES])),
    ],
)
def test_elementary_functions_match_numpy(name, values):
    np.testing.assert_allclose(in_machine_code(name, values), getattr(np, name)(values), rtol=1e-15)
    assert np.isnan(in_machine_code(name, [np.nan]))


def test_powers_match_numpy():
    bases, exponents = np.geomspace(1e-9, 1e9, 2001), np.resize([-1.5, -0.2, 0.3, 2.5], 2001)
    found = in_machine_code("power", bases, exponents)
    np.testing.assert_allclose(found, bases**exponents, rtol=2e-14)
    odd = in_machine_code("power", [0.0, -2.0, np.nan], 0.5)
    np.testing.assert_allclose(odd, [0.0, np.nan, np.nan], atol=1e-150)


@pytest.mark.parametrize("exponent", [-2, 0, 1, 3])
def test_a_formula_may_raise_a_negative_number_to_a_whole_power(exponent):
    cell = linear_cell()
    vars(cell)["description"] = replace(cell.description, heat=Named("heat_w", CURRENT**exponent))
    assert e2m.simulate(cell, [0, 1], -2.0, soc0=0.5).heat_w[1] == (-2.0) ** exponent


@pytest.mark.parametrize("rows", [1, LONG_RUN])
def test_the_lookup_is_the_model_s_on_any_grid(rows):
    random = np.random.default_rng(0)
    soc = np.sort([-0.1, 1.1, *random.random(30), *(0.5 + 1e-9 * np.arange(9))])
    cell = regridded(linear_cell(), soc, np.array([-20, -19.999, 0, 25, 25.01, 50]))
    cell = cell.replace(ocv_v=3 + np.cumsum(random.random(cell.ocv_v.shape), axis=0) / soc.size)
    stepper = e2m.Stepper(cell)
    for at in [-1.0, 2.0, *soc, *(soc[1:] + soc[:-1]) / 2]:
        celsius = random.choice([-60, *cell.temperature_c, -19.9995, 25.005, 33, 90], rows)
        state = replace(stepper.initial_state(0.5), soc=at)
        frame = stepper.run(state, np.zeros(rows), current_a=0, temperature_c=celsius)[0]
        assert frame.ocv_v.to_numpy() == pytest.approx(
            cell.lookup(cell.ocv_v, at, celsius), abs=1e-12
        )


def test_a_lane_s_kept_segments_follow_its_point_and_its_model():
    """Each turn changes a little or nothing, and must give what fresh work gives, to the bit."""
    random, cell = np.random.default_rng(0), depleting_cell()
    cell = cell.replace(ocv_v=cell.ocv_v + 1e-3 * cell.temperature_c)
    cells = cell, cell.replace(ocv_v=cell.ocv_v + 0.1)
    step = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 4)(address_of(cell, Lanes.CELLS))
    states, after = np.zeros((2, len(cell.description.states), VECTOR))
    points = np.concatenate([np.nextafter(cell.soc, side) for side in (-9, cell.soc, 9)])
    kept, celsius = aligned_zeros(tape.tape_of(cell).wide_row_count, VECTOR), np.zeros(VECTOR)
    places = np.zeros(VECTOR, int)
    for turn in range(3000):
        own = tape.tape_of(model := cells[turn // 50 % 2])
        places = (places + random.integers(-1, 3, VECTOR)) % points.size
        states[0] = np.sort(points)[places]
        celsius = np.where(random.random(VECTOR) < 0.05, random.uniform(-60, 90, VECTOR), celsius)
        for work in (kept, fresh := np.zeros_like(kept)):
            work[tape.CELSIUS], work[[tape.CAPACITY_SCALE, tape.RESISTANCE_SCALE]] = celsius, 1.0
            step(*(each.ctypes.data for each in (own.numbers, work, states, after)))
        assert np.array_equal(kept[: own.row_count], fresh[: own.row_count])
        expected = model.lookup(model.ocv_v, states[0], celsius)
        assert kept[own.rows[OCV]] == pytest.approx(expected, abs=1e-12)


def test_models_of_one_structure_share_their_machine_code():
    cell = depleting_cell()
    finer = regridded(cell, np.linspace(*cell.soc[[0, -1]], 77), cell.temperature_c)
    others = finer, cell.replace(capacity_ah=7.0, r0_ohm=2 * cell.r0_ohm)
    assert {address_of(each, Lanes.ONE) for each in others} == {address_of(cell, Lanes.ONE)}


@pytest.mark.parametrize("rows", [1, LONG_RUN - 1, LONG_RUN + 1, LONG_RUN + 2 * VECTOR - 1])
@pytest.mark.parametrize("warmed_by", ["temperature_c", "ambient_c"])
@pytest.mark.parametrize("load", ["current_a", "power_w"])
def test_steps_side_by_side_equal_steps_one_by_one(rows, warmed_by, load):
    random, stepper = np.random.default_rng(rows), e2m.Stepper(full_cell())
    dt = np.append(0, random.choice([0.0, 0.25, 4.0], rows - 1))
    loads = random.normal(1, 5, rows) * (random.random(rows) > 0.1)
    given = {load: loads, warmed_by: random.uniform(-20, 40, rows)}
    state = stepper.initial_state(0.6)
    frame, end = stepper.run(state, dt.cumsum(), **given)
    tolerance = 1e-12 if load == "current_a" else 1e-10
    for k in range(rows):
        state = stepper.step(state, dt[k], **{name: each[k] for name, each in given.items()})
        assert state.voltage_v == pytest.approx(frame["voltage_v"][k], abs=tolerance)
        assert state.temperature_c == pytest.approx(frame["temperature_c"][k], abs=1e-9)
    assert state.branch_voltages_v == pytest.approx(end.branch_voltages_v, abs=tolerance)


@pytest.mark.filterwarnings("ignore::eis2mod_pybamm.Eis2modWarning")
@pytest.mark.parametrize("celsius", [-20, 25])
def test_a_rising_power_ends_in_the_same_row_side_by_side_as_one_by_one(celsius):
    cell, power = depleting_cell(), np.linspace(0, 150, 3 * LONG_RUN)
    cell = cell.replace(voltage_min_v=0.01)
    stepper = e2m.Stepper(cell)
    state = stepper.initial_state(0.8, temperature_c=celsius)
    frame = stepper.run(state, np.arange(power.size) / 4, power_w=power, stop_at_limits=True)[0]
    assert frame.attrs["stopped"] == "power"
    for row in frame[1:].itertuples():
        state = stepper.step(state, 0.25, power_w=power[row.Index])
        assert state.current_a == pytest.approx(row.current_a, rel=1e-8)
    with pytest.raises(e2m.Eis2modError, match="cannot give"):
        stepper.step(state, 0.25, power_w=power[len(frame)])


def test_overflow_in_one_cell_is_an_error():
    with pytest.raises(e2m.Eis2modError, match="overflows at 2 s"):
        e2m.simulate(full_cell(), [0, 1, 2], [1, 1, 1e300])


def test_changed_equations_are_never_served_from_the_cache(tmp_path):
    copy = tmp_path / "eis2mod_pybamm"
    shutil.copytree(Path(e2m.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    (copy / "probe.py").write_text(
        "import numpy as np\n"
        "from eis2mod_pybamm.simulation import heating\n"
        "from eis2mod_pybamm.model.compiling import compiled\n"
        "@compiled()\n"
        "def rate():\n"
        "    return heating.temperature_warmed(np.ones(3), (0.0, 1.0, 0.0, 1.0))\n"
    )
    code = "from eis2mod_pybamm.probe import rate; print(rate(), len(rate.stats.cache_hits))"

    def probe():
        environment = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path)}
        command = [sys.executable, "-B", "-c", code]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert [probe(), probe()] == [["1.0", "0"], ["1.0", "1"]]
    equations = copy / "model" / "thermal.py"
    equations.write_text(
        equations.read_text().replace("before + self.change", "before - self.change")
    )
    assert probe() == ["-1.0", "0"]


def test_code_with_nowhere_to_cache_still_compiles():
    names = {}
    exec("def double(x): return 2 * x", names)  # with no file, numba finds no folder
    assert compiling.compiled()(names["double"])(2.0) == 4.0
