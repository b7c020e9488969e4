import copy
import pickle

import numpy as np
import pandas as pd
import pytest
import scoring
import soc_errors
from cells import banded, depleting_cell, linear_cell

import eis2mod_pybamm as e2m
from eis2mod_pybamm.bms.filter_noise import noise_of

pytestmark = pytest.mark.filterwarnings("ignore::eis2mod_pybamm.Eis2modWarning")


CELL = banded(depleting_cell())


def drive(model=CELL, seconds=3000, soc0=0.9, dt_s=1.0, **conditions):
    """A simulated log that starts at rest. Its load changes every ten seconds."""
    time = np.arange(0, seconds + dt_s / 2, dt_s)
    c_rates = np.r_[0, 0, np.random.default_rng(1).uniform(-1, 2, seconds // 10)]
    current = model.capacity_ah * c_rates[np.ceil(time / 10 - 1e-9).astype(int)]
    return e2m.simulate(model, time, current, soc0=soc0, **conditions)


LOG = drive()


def with_readings(rows, log=LOG, **readings):
    changed = log.copy()
    for name, value in readings.items():
        changed.loc[rows, name] = value
    return changed


def messages(frame):
    return " ".join(note.message for note in frame.attrs["notes"] if note.warning)


def test_a_first_rest_voltage_weighs_as_in_bayes_rule():
    """On an OCV of 1 V per unit, the band's 4 mV and the sensor's 3 mV make 5 mV, counted twice."""
    follower = e2m.SocFilter(
        banded(linear_cell()), 0.5, soc0_sd=0.01, rested=True, voltage_sd_v=0.003
    )
    found = follower.update(0.0, 0.0, 3.52, 25.0)
    share = 0.01**2 / (0.01**2 + 2 * 0.005**2)
    assert found.soc == pytest.approx(0.5 + share * 0.02)
    assert found.soc_sd == pytest.approx(0.01 * np.sqrt(1 - share))
    assert found.voltage_v == pytest.approx(3.5)


def test_with_the_truth_and_true_sensors_it_is_the_simulation():
    log = drive(hysteresis0=-0.5, capacity_scale=0.8, resistance_scale=1.4)
    found = e2m.estimate_soc(
        CELL, log, 0.9, hysteresis0=-0.5, capacity_scale=0.8, resistance_scale=1.4
    )
    assert found.soc.to_numpy() == pytest.approx(log.soc, abs=1e-9)
    assert found.voltage_v.to_numpy() == pytest.approx(log.voltage_v, abs=1e-8)
    assert set(found.status) == {"ok"}


@pytest.mark.parametrize("guess", [0.0, 0.6, 1.0])
def test_a_wrong_start_and_an_offset_are_found(guess):
    time = np.arange(0, 40_000, 10.0)
    log = e2m.simulate(CELL, time, 0.9 * np.sin(time / 1000), soc0=0.9)
    found = e2m.estimate_soc(CELL, log.assign(current_a=log.current_a + 0.03), guess)
    assert np.abs(found.soc - log.soc).max() < 0.01  # counting alone ends 11 points off
    assert found.current_offset_a.iloc[-1] == pytest.approx(0.03, rel=0.05)


def test_the_hysteresis_takes_its_share_of_a_surprise():
    """The gap's variance counts for the state, and again for the model: one state is rough."""
    gap_v = 0.03
    cell = banded(linear_cell(hysteresis_v=gap_v, hysteresis_gamma=30.0))
    found = e2m.SocFilter(cell, 0.5, soc0_sd=0.0, rested=True, voltage_sd_v=0.003).update(
        0, 0, 3.5 + gap_v, 25
    )
    own = gap_v**2 / 3
    assert found.hysteresis == pytest.approx(own / (2 * (2 * own + 0.005**2)))


def test_the_sample_rate_hardly_matters():
    slow, quick = (e2m.estimate_soc(CELL, drive(dt_s=dt), 0.6).iloc[-1] for dt in (1.0, 0.02))
    assert quick.soc == pytest.approx(slow.soc, abs=1e-4)
    assert quick.soc_sd < slow.soc_sd < 1.03 * quick.soc_sd  # it sees better when the load changes


def test_a_wider_band_gives_a_wider_deviation():
    narrow, wide = (e2m.estimate_soc(banded(CELL, v), LOG).soc_sd[0] for v in (0.004, 0.04))
    assert wide > 5 * narrow


def flat_cell():
    """10 mV from 5 to 95 %, with steep ends."""
    soc, ones = np.array([0, 0.05, 0.95, 1]), np.ones((4, 2))
    branch = e2m.Branch("diffusion", "diffusion", 0.01 * ones, 30 * ones)
    tables = {"soc": soc, "ocv_v": ones * [[3.0], [3.295], [3.305], [4.0]], "branches": (branch,)}
    tables |= dict.fromkeys(["hysteresis_v", "entropic_v_per_k"], 0.0) | {"r0_ohm": 0.015}
    return banded(linear_cell().replace(**tables))


def test_on_a_flat_ocv_it_says_that_it_does_not_know():
    flat = flat_cell()
    log = e2m.simulate(flat, np.arange(0, 86_400, 10.0), 0.0, soc0=0.7)
    with pytest.warns(e2m.Eis2modWarning, match="known only to"):
        found = e2m.estimate_soc(flat, log.assign(voltage_v=log.voltage_v - 0.003), 0.4)
    assert found.soc_sd.min() > 0.18
    assert (np.abs(found.soc - 0.7) < 2 * found.soc_sd).all()


@pytest.mark.parametrize(
    ("first_v", "start"),
    [(3.35, {}), (3.25, {}), (2.6, {}), (3.3, {"soc0": 0.98, "soc0_sd": 0.02})],
    ids=str,
)
def test_a_plateau_refutes_a_wild_first_voltage_or_a_stale_soc(first_v, start):
    log = with_readings(
        0, e2m.simulate(flat_cell(), np.arange(600.0), 0.0, soc0=0.5), voltage_v=first_v
    )
    last = e2m.estimate_soc(flat_cell(), log, rested=True, **start).iloc[-1]
    assert abs(last.soc - 0.5) < 2 * last.soc_sd


def test_a_restart_drops_what_a_wrong_current_left_in_the_branches():
    rest_v = float(CELL.lookup(CELL.ocv_v, 0.5, 25.0))
    follower = e2m.SocFilter(CELL, 0.5, rested=True)
    follower.update(0.0, 0.0, rest_v, 25.0)
    assert follower.update(3600.0, 6.0, rest_v, 25.0).status == "restarted"
    assert not any(follower.state.branch_voltages_v + follower.state.further_states)
    found = follower.update(1.0, 0.0, rest_v, 25.0)
    assert abs(found.soc - 0.5) < found.soc_sd < 0.2


def test_a_gap_under_a_changing_load_widens_the_deviation():
    follower = e2m.SocFilter(CELL, 0.8, soc0_sd=0.0)
    unseen = 2 * 180 / 3600  # of the SoC, if the 2C flowed all the time
    assert follower.update(180.0, 6.0, None, 25.0).soc_sd == pytest.approx(
        unseen / 3**0.5, rel=0.01
    )


def test_its_power_limits_have_its_scales():
    scales = {"capacity_scale": 0.7, "resistance_scale": 2.0}
    expected = e2m.power_limits(CELL, 0.6, horizon_s=5, **scales)
    assert e2m.SocFilter(CELL, 0.6, **scales).power_limits(5) == expected


def test_a_log_of_another_cell_is_doubted():
    found = e2m.estimate_soc(flat_cell(), LOG.assign(voltage_v=2.55))
    assert "misses the voltage" in messages(found)


@pytest.mark.parametrize("pause_s", [2, 20, 2000])
def test_a_pause_in_a_drive_is_not_taken_for_a_rest(pause_s):
    time = np.arange(3000.0)
    current = 4.5 * (time < 900) + 1.0 * (time > 910 + pause_s)
    log = e2m.simulate(CELL, time, current, temperature_c=0, soc0=0.9)[910:]
    found = e2m.estimate_soc(CELL, log)
    assert "not relaxed" in found.attrs["notes"][0].message
    assert (np.abs(found.soc - log.soc.to_numpy()) < 2 * found.soc_sd).all()
    told = e2m.estimate_soc(CELL, log, rested=True).iloc[0]
    assert abs(told.soc - log.soc.iloc[0]) > 5 * told.soc_sd


def test_the_streaming_form_gives_the_same_and_can_be_stored():
    follower, found = e2m.SocFilter(CELL, 0.6, rested=True), []
    for row in LOG[:200].assign(dt_s=np.r_[0, np.ones(199)]).itertuples():
        if row.Index == 100:
            copy.copy(follower).update(1.0, 9.0, 3.5, 25.0)
            follower = pickle.loads(pickle.dumps(follower))
        found.append(follower.update(row.dt_s, row.current_a, row.voltage_v, row.temperature_c))
    whole = e2m.estimate_soc(CELL, LOG[:200], 0.6)[list(e2m.SocEstimate._fields)]
    assert found == list(whole.itertuples(index=False))
    after = e2m.Stepper(CELL).step(follower.state, 1.0, current_a=LOG.current_a[200])
    assert after.voltage_v == pytest.approx(LOG.voltage_v[200], abs=1e-3)


@pytest.mark.parametrize(
    ("readings", "status"),
    [
        ({"current_a": np.nan}, "bad_current"),
        ({"current_a": -1e4}, "bad_current"),
        ({"temperature_c": np.inf}, "bad_temperature"),
        ({"temperature_c": 298.0}, "bad_temperature"),
        ({"voltage_v": np.nan}, "bad_voltage"),
        ({"voltage_v": 0.0}, "bad_voltage"),
        ({"voltage_v": 3.0}, "disagrees"),
    ],
    ids=str,
)
def test_a_bad_reading_gets_a_status_and_does_no_harm(readings, status):
    clean = e2m.estimate_soc(CELL, LOG, 0.6)
    found = e2m.estimate_soc(CELL, with_readings([15, 1005, 1006], **readings), 0.6)
    assert found.status[found.status != "ok"].to_dict() == dict.fromkeys([15, 1005, 1006], status)
    assert found.soc.to_numpy() == pytest.approx(clean.soc, abs=1e-4)
    assert "3 of 3001 rows, from 15 s" in str(found.attrs["notes"][-1])


@pytest.mark.parametrize("dt_s", [np.nan, None, -1.0, np.inf])
def test_a_bad_time_changes_nothing(dt_s):
    follower = e2m.SocFilter(CELL)
    before, state = follower.update(0.0, 0.0, 3.8, 25.0), follower.state
    assert follower.update(dt_s, 5.0, 3.6, 25.0) == before._replace(status="bad_time")
    assert follower.state == state


def test_a_long_loss_of_the_current_widens_the_deviation_until_the_voltage_is_back():
    found = e2m.estimate_soc(CELL, with_readings(range(1000, 1600), current_a=np.nan), 0.6)
    error = np.abs(found.soc - LOG.soc)
    assert error[1599] > 0.05
    assert (error < 2 * found.soc_sd).all()
    assert error.iloc[-1] < 0.02


def test_it_recovers_from_being_sure_of_the_wrong_soc():
    found = e2m.estimate_soc(CELL, LOG, 0.3, soc0_sd=0.001)
    assert np.abs(found.soc - LOG.soc)[600:].max() < 0.02
    assert "started afresh 1 time" in messages(found)


def test_no_offset_is_counted_while_the_contactor_is_open():
    follower = e2m.SocFilter(CELL, 0.5, soc0_sd=0.001)
    asleep = follower.update(86_400, 0.0, None, 25.0)
    assert asleep.soc == 0.5
    assert asleep.soc_sd < 0.005  # for self-discharge; an offset of 0.01C would make it 0.24
    awake = follower.update(3600, 1e-9, None, 25.0)
    assert awake.soc_sd == pytest.approx(np.hypot(asleep.soc_sd, 0.01), rel=0.01)


def test_a_long_rest_does_not_average_the_models_error_away():
    log = e2m.simulate(CELL, np.arange(0, 1e7, 1e3), 0.0, soc0=0.5)
    found = e2m.estimate_soc(CELL, log.assign(voltage_v=log.voltage_v + 0.01))
    assert (np.abs(found.soc - 0.5) < 2 * found.soc_sd).all()


def test_the_charge_of_a_gap_in_the_log_is_counted():
    time = np.r_[0:60, 7200:7260].astype(float)
    rest_v = CELL.lookup(CELL.ocv_v, np.repeat([0.9, 0.7], 60), 25.0)
    log = pd.DataFrame({"time_s": time, "current_a": 0.0, "voltage_v": rest_v})
    log["unlogged_ah"] = 0.2 * CELL.capacity_ah * (time == 7200)
    found = e2m.estimate_soc(CELL, log, temperature_c=25)
    assert found.time_s.tolist() == time.tolist()
    assert set(found.status) == {"ok"}
    assert found.soc[60] == pytest.approx(0.7, abs=0.01)


def test_a_wrong_sign_of_the_current_is_noticed():
    assert "does not fit" in messages(e2m.estimate_soc(CELL, LOG.assign(current_a=-LOG.current_a)))


def test_a_reduced_model_keeps_the_noise_and_adds_its_own(tmp_path):
    small = e2m.load(e2m.reduce(CELL, 1).save(tmp_path / "small.json"))
    (full, _), (reduced, guess) = noise_of(CELL), noise_of(small)
    assert guess is None
    assert (reduced.tables[0] == full.tables[0]).all()
    assert (reduced.tables[2] > full.tables[2]).any()
    file = tmp_path / "small.json"
    file.write_text(file.read_text().replace('"rest_v": [\n      [', '"rest_v": [\n      [-'))
    with pytest.raises(e2m.Eis2modError, match=r"damaged.*filter_noise\.rest_v"):
        e2m.SocFilter(file)


def test_a_model_with_no_band_says_that_the_noise_is_assumed():
    with pytest.warns(e2m.Eis2modWarning, match="no error band"):
        e2m.SocFilter(linear_cell())


@pytest.mark.parametrize(
    ("log", "settings", "cause"),
    [
        (LOG, {"soc0": 50}, "fraction"),
        (LOG, {"soc0_sd": 30}, "soc0_sd"),
        (LOG, {"offset_sd_a": -1}, "offset_sd_a"),
        (LOG, {"voltage_sd_v": 2}, "volts"),
        (LOG, {"max_current_a": 0}, "max_current_a"),
        (LOG, {"rested": "no"}, "rested"),
        (LOG[:0], {}, "no time_s"),
        (LOG[::-1], {}, "backwards"),
        (LOG.drop(columns="voltage_v"), {}, "no voltage_v"),
        (LOG.drop(columns="temperature_c"), {}, "no temperature"),
        (LOG.assign(voltage_v=96 * LOG.voltage_v), {}, "one cell"),
        (LOG.assign(temperature_c=298.0), {}, "Celsius"),
        (LOG.assign(current_a="many"), {}, "must hold numbers"),
    ],
)
def test_bad_input_names_its_cause(log, settings, cause):
    with pytest.raises(e2m.Eis2modError, match=cause):
        e2m.estimate_soc(CELL, log, **settings)


@pytest.mark.parametrize("celsius", [25, -10])
def test_panasonic(data, panasonic_model, celsius):
    logs = scoring.panasonic_logs(data / "panasonic_18650pf", celsius)
    found = soc_errors.summary(panasonic_model, logs, 1.0)
    assert found["worst rmse"] <= soc_errors.RMSE_TARGETS[f"Panasonic {celsius} C"]
    assert found["least held"] >= soc_errors.HELD_TARGET


def test_lfp(data, lfp_model):
    logs = [scoring.read_log(data / "lfp_26650" / "udds.csv")]
    from_full, from_flat = (soc_errors.summary(lfp_model, logs, 1.0, [at]) for at in (0.0, 0.4))
    assert min(from_full["least held"], from_flat["least held"]) >= soc_errors.HELD_TARGET
    assert from_flat["sd"] > 4 * from_full["sd"]


@pytest.mark.parametrize(("scale", "said"), [(0.8, "about 80 % of"), (0.7, "about 70 % of")])
def test_a_lost_capacity_on_a_flat_ocv_is_warned_of(scale, said):
    cell, time = flat_cell(), np.arange(5000.0)
    current = 0.5 * scale * cell.capacity_ah * (time > 10)
    log = e2m.simulate(cell, time, current, capacity_scale=scale)
    assert said in messages(e2m.estimate_soc(cell, log))
    assert "of the capacity" not in messages(e2m.estimate_soc(cell, log, capacity_scale=scale))


def test_a_measured_lfp_drive_shows_a_wrong_capacity_and_no_other(lfp_model, data):
    log = e2m.read_log(data / "lfp_26650" / "udds.csv")
    assert "of the capacity" not in messages(e2m.estimate_soc(lfp_model, log))
    assert "of the capacity" in messages(e2m.estimate_soc(lfp_model, log, capacity_scale=1.25))
