"""One test in several files."""

import tomllib

import numpy as np
import pytest
from readers.rigs import HPPC, TOP, assert_read, run, stamps, text
from readers.samples import said, table

import eis2mod_pybamm as e2m
from eis2mod_pybamm.cli.main import main

CUTS = [slice(0, 300), slice(300, 610), slice(610, None)]


@pytest.fixture
def read(save):
    def read(keys="", clock="runs on", log=HPPC, cuts=CUTS, kind="log", order=(1, 2, 10)):
        for number, rows in zip(order, cuts, strict=False):
            time, current, voltage = (each[rows] for each in log)
            if clock == "dates":
                time = stamps("2025-01-14 22:00", time, "%d/%m/%Y %X")
            elif clock == "starts anew":
                time = time - time[0]
            save(table("Time,Current (A),Voltage (V)", time, current, voltage), f"part{number}.csv")
        entry = f'[[{kind}]]\nfile = "part*.csv"\ntemperature_c = 25\n{keys}\n'
        return e2m.read_campaign(save(TOP + entry, "campaign.toml"))

    return read


@pytest.mark.parametrize("order", [(1, 2, 10), (10, 1, 2)])
@pytest.mark.parametrize("clock", ["runs on", "dates"])
def test_files_whose_clock_runs_on_are_joined(read, clock, order):
    campaign = read("soc0 = 1", clock, order=order)
    (log,) = campaign.logs
    assert_read(log.log, HPPC)
    assert "join = false" in said(campaign)
    assert len(campaign.inputs) == 4


def test_the_user_can_say_either(read):
    assert len(read(clock="starts anew").logs) == 3
    assert len(read("join = false").logs) == len(read("soc0 = [1, 0.7, 0.3]").logs) == 3
    assert_read(read("join = true", "starts anew").logs[0].log, HPPC)
    with pytest.raises(e2m.Eis2modError, match="joined count as one"):
        read("join = true\nsoc0 = [1, 0.7, 0.3]")


def test_a_pause_between_parts_moves_no_charge(read):
    paused = HPPC[0] + 9000 * (np.arange(HPPC[0].size) >= 300), *HPPC[1:]
    assert len(read(log=paused).logs) == 2
    log = read("join = true", log=paused).logs[0].log
    assert (log["current_a"] * log["time_s"].diff()).sum() == pytest.approx(7200)


def test_a_range_of_time_spans_the_parts(read):
    log = read("time_s = [1000, 12000]").logs[0].log
    assert_read(log, np.array(HPPC)[:, (HPPC[0] >= 1000) & (HPPC[0] <= 12000)])


def test_a_slow_discharge_is_joined_but_not_to_its_charge(read):
    cycle = run((0.1, 72000, 100), (-0.1, 72000, 100))
    cuts = [slice(0, 400), slice(400, 721), slice(721, None)]
    campaign = read(
        '[[log]]\nfile = "part1.csv"\ntemperature_c = 25', log=cycle, cuts=cuts, kind="ocv"
    )
    assert [len(each.log) for each in campaign.ocv] == [721, 720]


def test_a_part_may_hold_the_turn_of_a_slow_cycle(read):
    cycle = run((0.1, 72000, 100), (-0.1, 72000, 100))
    cuts = [slice(0, 400), slice(400, 900), slice(900, None)]
    keys = '[[log]]\nfile = "part1.csv"\ntemperature_c = 25'
    assert_read(read(keys, log=cycle, cuts=cuts, kind="ocv").ocv[0].log, cycle)


@pytest.mark.parametrize("is_logged", [True, False])
def test_one_programme_at_several_temperatures_stays_apart(save, tmp_path, is_logged):
    for place, celsius in enumerate((10, 25, 40)):
        time = HPPC[0] + place * (HPPC[0][-1] + 60)
        header = "Time (s),Current (A),Voltage (V)," + ("Chamber temp" if is_logged else "Other")
        save(table(header, time, HPPC[1], HPPC[2] + place / 500, celsius), f"hppc_{celsius}C.csv")
    assert main(["init", str(tmp_path)]) == 0
    assert [each.temperature_c for each in e2m.read_campaign(tmp_path).logs] == [10, 25, 40]
    if is_logged:
        campaign = e2m.read_campaign(save(f'{TOP}[[log]]\nfile = "hppc*"', "own.toml"))
        assert [each.temperature_c for each in campaign.logs] == [10, 25, 40]


def test_kept_back_parts_get_one_score(read, save, demo_model):
    save(text(run((0, 10, 1), (2, 10, 1))), "other.csv")
    campaign = read('[[log]]\nfile = "other.csv"\ntemperature_c = 25', kind="validate")
    (score,) = e2m.validate(demo_model, campaign)
    whole = e2m.validate(demo_model, save(text(HPPC), "whole.csv"), temperature_c=25)
    assert score.rmse_mv == pytest.approx(whole.rmse_mv)


def test_init_sees_the_whole_test(read, tmp_path):
    read(order=(9, 10, 11))
    assert main(["init", str(tmp_path), "--force"]) == 0
    drafted = tomllib.loads((tmp_path / "campaign.toml").read_text())
    assert drafted["nominal_capacity_ah"] == pytest.approx(2, rel=0.01)
    assert [entry["file"] for entry in drafted["log"]] == [
        ["part9.csv", "part10.csv", "part11.csv"]
    ]


def test_the_capacity_of_a_split_pulse_test(data):
    model = e2m.build(data / "awkward_more" / "split" / "campaign.toml")
    assert model.capacity_ah == pytest.approx(3.0, rel=0.01)
