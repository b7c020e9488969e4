from dataclasses import replace

import numpy as np
import pytest
from campaigns import TrueCell, flat_ocv, notes_of, slow_ohm, warnings_of

import eis2mod_pybamm as e2m

CELL = TrueCell()
SOC = np.linspace(0.02, 0.98, 49)


def built(*ocv, cell=CELL, method="refined", **changes):
    return e2m.build(cell.campaign(socs=(0.02, 0.25, 0.5, 0.75, 0.98), ocv=ocv, **changes), method)


def ocv_error_mv(model, cell=CELL, celsius=25.0):
    return 1e3 * np.abs(model.lookup(model.ocv_v, SOC, celsius) - cell.ocv(SOC)).max()


def cycle(steps, soc0=1.0, celsius=25.0, **fields):
    return e2m.SlowCycle(CELL.log(steps, celsius, soc0, dt_s=60.0), celsius, **fields)


@pytest.mark.parametrize("method", ["refined", "paper"])
def test_ocv_capacity_and_dq_dv_come_from_a_noisy_cycle(method):
    clean = CELL.slow_cycle()
    noise = np.random.default_rng(0).normal(0, 3e-4, len(clean.log))
    model = built(
        replace(clean, log=clean.log.assign(voltage_v=clean.log.voltage_v + noise)), method=method
    )
    assert model.capacity_ah == pytest.approx(2.0, rel=1e-3)
    assert ocv_error_mv(model) < 1.5
    assert model.lookup(model.intercalation_capacitance_f, 0.6, 25) == pytest.approx(
        7200 / 0.75, rel=0.05
    )
    assert not model.has_hysteresis


@pytest.mark.parametrize(
    "logs",
    [
        [cycle([(0, 600), (-0.1, 72000), (0, 3600), (0.1, 72000), (0, 600)], soc0=0.0)],
        [cycle([(0, 600), (-0.1, 72000)], soc0=0.0), cycle([(0, 600), (0.1, 72000)])],
        [cycle([(-1, 3600), (0, 3600), (0.1, 72000), (-0.1, 72000)], soc0=0.5)],
        [cycle([(0.1, 72000), (-0.1, 72000)] * 2)],
        [cycle([(0, 600), (0.1, 72000)])],
        [cycle([(0, 600), (-0.1, 72000)], soc0=0.0)],
        [e2m.OcvTable(np.linspace(1, 0, 401), CELL.ocv(np.linspace(1, 0, 401)), 25.0)],
    ],
    ids=["charge first", "two files", "fast top-up", "two cycles", "discharge", "charge", "table"],
)
def test_every_layout_gives_the_same_ocv(logs):
    model = built(*logs)
    assert model.capacity_ah == pytest.approx(2.0, rel=2e-3)
    assert ocv_error_mv(model) < 2.0


def test_a_current_offset_is_found_and_the_balance_closed():
    true = CELL.slow_cycle()
    current = true.log.current_a
    offset = replace(true, log=true.log.assign(current_a=current + 0.006 * (current != 0)))
    model = built(offset)
    assert model.capacity_ah == pytest.approx(2.0, rel=0.003)
    assert ocv_error_mv(model) < 0.5
    assert "current offset of" in notes_of(model)
    left_open = built(offset, circuit=e2m.CircuitSettings(close_charge_balance=False))
    assert left_open.capacity_ah == pytest.approx(2.12, rel=0.003)


def test_a_charge_that_stops_early_is_not_taken_for_an_offset():
    model = built(CELL.slow_cycle(returned=0.88))
    assert "current offset" not in notes_of(model)
    assert model.capacity_ah == pytest.approx(2.0, rel=1e-3)
    assert ocv_error_mv(model) < 1.5


def test_a_cold_cell_keeps_its_charge_and_can_use_less_of_it():
    cold = cycle([(0, 600), (0.1, 64800), (0, 3600), (-0.1, 64800), (0, 600)], celsius=5.0)
    model = built(CELL.slow_cycle(), cold, temperatures=(5.0, 25.0))
    frame = e2m.simulate(model, [0, 1, 2], current_a=0, temperature_c=[25, 5, 25], soc0=0.55)
    assert frame.soc.tolist() == [0.55] * 3
    assert frame.usable_soc.to_numpy() == pytest.approx([0.55, 0.5, 0.55], abs=1e-3)


def test_a_cold_cycle_that_starts_part_full_leaves_the_ocv_whole():
    steps = [(0, 600), (0.1, 61200), (0, 3600), (-0.1, 61200), (0, 600)]
    model = built(CELL.slow_cycle(), cycle(steps, 0.85, 5.0), temperatures=(5.0, 25.0))
    assert model.capacity_ah == pytest.approx(2.0, rel=2e-3)
    assert max(ocv_error_mv(model, celsius=each) for each in (5.0, 25.0)) < 2.0


@pytest.mark.parametrize("method", ["refined", "paper"])
def test_a_trickle_reaches_both_voltage_limits(method):
    model, time = built(CELL.slow_cycle(), method=method), np.arange(0, 5e6, 600)
    for current, limit in ((0.002, "voltage_min"), (-0.002, "voltage_max")):
        frame = e2m.simulate(model, time, current_a=current, soc0=0.5, stop_at_limits=True)
        assert frame.attrs["stopped"] == limit


@pytest.mark.parametrize(("ohm", "seconds"), [(0.05, 500.0), (0.1, 1000.0)])
def test_the_gap_gives_the_resistance_that_short_spectra_miss(ohm, seconds):
    with_gap = e2m.build(replace(CELL, diffusion_ohm=ohm, diffusion_s=seconds).campaign())
    assert slow_ohm(with_gap) == pytest.approx(ohm, rel=0.1)
    assert not with_gap.has_hysteresis


def test_short_spectra_alone_miss_a_slow_resistance():
    slow = replace(CELL, diffusion_ohm=0.1, diffusion_s=1000.0)
    table = e2m.OcvTable(np.linspace(0, 1, 401), slow.ocv(np.linspace(0, 1, 401)), 25.0)
    assert slow_ohm(built(table, cell=slow)) < 0.08


def test_spectra_in_the_capacitive_regime_gain_no_false_resistance():
    """The OCV's C_D is 20 % off here, as it is when the cell has aged between the tests."""
    spectra = tuple(
        CELL.spectrum(soc, frequency_hz=np.logspace(4, -4, 65)) for soc in (0.3, 0.5, 0.7)
    )
    table = e2m.OcvTable(
        np.linspace(0, 1, 401), CELL.ocv(np.linspace(0, 1, 401)), 25.0, capacity_ah=2.4
    )
    assert slow_ohm(built(table, spectra=spectra)) == pytest.approx(0.015, rel=0.15)


def test_hysteresis_on_a_plateau_is_found_and_not_taken_for_resistance():
    lfp = TrueCell(ocv=flat_ocv, hysteresis_v=0.02)
    model = e2m.build(lfp.campaign())
    assert model.lookup(model.hysteresis_v, 0.5, 25) == pytest.approx(0.02, abs=0.001)
    assert slow_ohm(model) < 1.25 * 0.015
    assert np.isfinite(model.intercalation_capacitance_f).all()
    log = lfp.log([(1, 900), (0, 300), (-1, 900)], soc0=0.7, dt_s=2.0)
    assert e2m.validate(model, log, soc0=0.7).rmse_mv < 3
    off = e2m.build(lfp.campaign(circuit=e2m.CircuitSettings(hysteresis=False)))
    assert not off.has_hysteresis
    assert slow_ohm(off) == slow_ohm(model)


TOO_SHORT = pytest.mark.xfail(
    strict=True, reason="at 10 mHz, a tail of 100 s and the hysteresis both look like a capacitor"
)


@pytest.mark.parametrize("lowest_decade", [-3, pytest.param(-2, marks=TOO_SHORT)])
def test_the_slow_resistance_is_found_beside_hysteresis(lowest_decade):
    lfp = TrueCell(ocv=flat_ocv, hysteresis_v=0.02)
    hertz = np.logspace(4, lowest_decade, 41 - 10 * lowest_decade)
    spectra = tuple(lfp.spectrum(soc, frequency_hz=hertz) for soc in (0.1, 0.3, 0.5, 0.7, 0.9))
    assert slow_ohm(e2m.build(lfp.campaign(spectra=spectra))) == pytest.approx(0.015, rel=0.25)


def test_the_campaign_can_demand_hysteresis_and_set_its_rate():
    circuit = e2m.CircuitSettings(hysteresis=True, hysteresis_gamma=7.0)
    model = built(CELL.slow_cycle(), circuit=circuit)
    assert model.has_hysteresis
    assert model.hysteresis_gamma == 7.0
    with pytest.raises(e2m.Eis2modError, match="both branches"):
        built(cycle([(0, 600), (0.1, 72000)]), circuit=circuit)


def test_a_rest_voltage_on_a_plateau_does_not_place_a_spectrum_silently():
    lfp = TrueCell(ocv=flat_ocv)
    spectra = (lfp.spectrum(0.1), replace(lfp.spectrum(0.5), soc=None, rest_voltage_v=3.305))
    assert "where the OCV is flat" in warnings_of(e2m.build(lfp.campaign(spectra=spectra)))


@pytest.mark.parametrize(
    ("log", "cause"),
    [
        (CELL.log([(0, 3600)]), "no slow cycle: no current flows"),
        (CELL.log([(2, 3600)]), "no slow cycle: it runs at 1C"),
        (CELL.log([(0.1, 3600), (-0.1, 3600)]), "no slow cycle: its longest discharge"),
        (
            CELL.log([(0.1, 600), (0.25, 600), (0.4, 600)] * 15),
            "no slow cycle: its current is not constant",
        ),
        (CELL.slow_cycle().log.eval("current_a = -current_a"), "sign of the current"),
        (CELL.slow_cycle().log.eval("voltage_v = 1000 * voltage_v"), "not between voltage_min_v"),
    ],
)
def test_a_log_that_is_no_slow_cycle_is_refused(log, cause):
    with pytest.raises(e2m.Eis2modError, match=f"mine.csv.*{cause}"):
        built(e2m.SlowCycle(log, 25.0, source="mine.csv"))


def test_a_discharge_that_does_not_start_full_is_not_trusted():
    model = built(cycle([(0, 600), (0.1, 50400), (0, 3600), (-0.1, 72000), (0, 600)], soc0=0.7))
    assert "did not start full" in warnings_of(model)
    assert model.capacity_ah == pytest.approx(2.0, rel=2e-3)
    assert ocv_error_mv(model) < 2.0
    alone = built(cycle([(0, 600), (0.1, 50400)], soc0=0.7))
    assert "well under voltage_max_v" in warnings_of(alone)


def test_charge_lost_in_side_reactions_does_not_inflate_the_capacity():
    true = CELL.slow_cycle()
    current = true.log.current_a
    model = built(
        replace(true, log=true.log.assign(current_a=np.where(current < 0, current / 0.98, current)))
    )
    assert model.capacity_ah == pytest.approx(2.0, rel=1e-3)


def test_a_coarse_table_is_followed_smoothly_and_flagged():
    soc = np.linspace(0, 1, 11)
    model = built(e2m.OcvTable(soc, CELL.ocv(soc), 25.0))
    straight_v = np.abs(np.interp(SOC, soc, CELL.ocv(soc)) - CELL.ocv(SOC)).max()
    assert ocv_error_mv(model) < 0.7 * 1e3 * straight_v
    assert "has a step of" in warnings_of(model)


def test_a_cycle_colder_than_every_spectrum_gives_no_false_hysteresis():
    model = built(CELL.slow_cycle(0.0))
    assert not model.has_hysteresis
    assert "colder than every spectrum" in warnings_of(model)
