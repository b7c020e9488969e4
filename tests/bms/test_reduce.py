import numpy as np
import pytest
from cells import depleting_cell, full_cell, linear_cell

import eis2mod_pybamm as e2m


def test_what_settles_within_a_sample_joins_r0():
    small = e2m.reduce(
        linear_cell(((0.004, 1e-3), (0.01, 5.0), (0.02, 200.0))), branches=2, dt_s=1.0
    )
    found = [(b.resistance_ohm[0, 0], b.tau_s[0, 0]) for b in small.branches]
    assert np.array(found) == pytest.approx(np.array([(0.01, 5.0), (0.02, 200.0)]), rel=0.01)
    assert small.r0_ohm == pytest.approx(0.019, rel=0.002)


def test_a_shorter_sample_time_keeps_the_faster_branch():
    model = linear_cell(((0.03, 0.05), (0.002, 30.0)))
    fast, slow = (e2m.reduce(model, 1, dt_s=dt).branches[0].tau_s[0, 0] for dt in (0.005, 1.0))
    assert fast < 0.1
    assert slow == pytest.approx(30, rel=0.02)


def test_each_branch_buys_accuracy_and_the_stated_cost_is_honest():
    model, load = full_cell(), e2m.profiles.driving_sequence(3.0, peak_rates=[1.0])
    full = e2m.simulate(model, **load, temperature_c=-20, soc0=0.6).voltage_v
    errors = []
    for count in (1, 2, 3):
        small = e2m.reduce(model, count)
        voltage = e2m.simulate(small, **load, temperature_c=-20, soc0=0.6).voltage_v
        errors.append(1e3 * np.sqrt(np.mean((voltage - full) ** 2)))
        stated = small.provenance.reduction.errors[0]
        assert len(small.branches) == count
        assert stated.temperature_c == -20
        assert stated.rmse_mv / 3 < errors[-1] < 3 * stated.rmse_mv
    assert errors == sorted(errors, reverse=True)
    assert small.branches[0].kinetic_n is not None


def test_lags_become_branches_at_a_stated_cost():
    model, small = depleting_cell(), e2m.reduce(depleting_cell(), 3)
    load = e2m.profiles.constant_discharge(3.0, c_rate=1.0, depth=1.0)
    full = e2m.simulate(model, **load, temperature_c=10, stop_at_limits=True).voltage_v
    errors_mv = [
        1e3 * np.sqrt(np.mean((e2m.simulate(each, **load, temperature_c=10).voltage_v - full) ** 2))
        for each in (small, model.replace(depletion=None))
    ]
    stated = small.provenance.reduction.errors[1].discharge_rmse_mv
    assert small.depletion is None
    assert stated == pytest.approx(errors_mv[0], rel=0.1)
    assert f"{stated:.1f} mV at 10 C" in str(small.provenance.notes[-1])
    assert errors_mv[0] < errors_mv[1] / 2


@pytest.mark.parametrize(("make", "is_asked"), [(depleting_cell, False), (full_cell, True)])
def test_small_tables_have_few_bends_and_few_curves(make, is_asked):
    small = e2m.reduce(make(), 2, small_tables=is_asked)
    for table in (small.r0_ohm, *(branch.resistance_ohm for branch in small.branches)):
        slopes = np.diff(table, axis=0) / np.diff(small.soc)[:, None]
        assert (np.abs(np.diff(slopes, axis=0)) > 1e-3 * table[1:-1]).any(axis=1).sum() <= 24
        assert np.linalg.matrix_rank(table / table.max(axis=0), tol=1e-5) <= 4


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"branches": 0}, "1, 2 or 3"),
        ({"branches": 1.5}, "1, 2 or 3"),
        ({"dt_s": 0}, "dt_s"),
        ({"branches": 3}, "only 2"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(e2m.Eis2modError, match=cause):
        e2m.reduce(linear_cell(), **arguments)
