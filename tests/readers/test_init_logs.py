import io
import re
import shlex
import sys
import tomllib

import numpy as np
import pytest
from readers.protocols import (
    DRIVE,
    GITT,
    HPPC,
    ONE_PULSE,
    RATE,
    REST,
    TOP_UP,
    run,
    text,
    with_gaps,
)
from readers.samples import slow_cycle_text, spectrum_text

import eis2mod_pybamm as e2m
from eis2mod_pybamm.cli.main import main
from eis2mod_pybamm.identify.gathering import gather_evidence


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def init(tmp_path):
    """Draft the folder's campaign, and give the names of the logs in its fit."""

    def init(*flags):
        assert main(["init", str(tmp_path), "--force", *flags]) == 0
        return [each.source for each in e2m.read_campaign(tmp_path).logs]

    return init


@pytest.fixture
def lab(save):
    """The names say nothing true of the content."""
    save(text(HPPC, celsius=25), "a_drive.csv")
    save(text(DRIVE, celsius=25), "more/b_hppc.csv")
    save(text(RATE, celsius=10), "more/c_gitt.csv")


def drafted(folder):
    return (folder / "campaign.toml").read_text(encoding="utf-8")


def evidence_of(folder):
    """All the checks of a build, without its fit."""
    return gather_evidence(e2m.read_campaign(folder), False, "evidence", False)[0]


def test_a_log_that_warms_the_cell_is_proposed_for_the_fit(lab, init, save, tmp_path, capsys):
    assert init() == ["a_drive.csv"]
    assert "thermal values" not in capsys.readouterr().out
    for warming_k, celsius in {20: 25, 3: 24, 8: 26, 25: 0, 30: -10}.items():
        log = run(RATE, celsius=celsius)
        log["temperature_c"] += np.linspace(0, warming_k, len(log))
        save(log.to_csv(index=False), f"hot [1]/by_{warming_k}.csv")
    assert init() == ["a_drive.csv"]
    flags = shlex.split(re.search("no thermal values.* with (.*)", capsys.readouterr().out)[1])
    assert init(*flags) == ["a_drive.csv", "hot [1]/by_20.csv"]
    assert "thermal values" not in capsys.readouterr().out
    assert len(init("--keep-back", "by_*", "--fit", "by_3.csv")) == 4
    assert main(["init", str(tmp_path), "--force", "--fit", "missing.csv"]) == 2
    assert "--fit: 'missing.csv' matches no log" in capsys.readouterr().err


def test_off_a_terminal_pulses_are_fitted_and_nothing_is_asked(
    lab, init, tmp_path, capsys, monkeypatch
):
    monkeypatch.setattr(sys, "stdin", waiting := io.StringIO("none\n"))
    assert init() == ["a_drive.csv"]
    assert waiting.tell() == 0
    assert "default applies. --keep-back overrides" in capsys.readouterr().out
    campaign = e2m.read_campaign(tmp_path)
    assert [each.path for each in campaign.inputs] == ["campaign.toml", "a_drive.csv"]
    assert (campaign.voltage_min_v, campaign.voltage_max_v) == (3, 4.25)  # a pulse at full
    assert evidence_of(tmp_path).capacity_ah == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize(
    ("typed", "fitted", "complaint"),
    [
        ("\n", "a", ""),
        ("", "a", ""),
        ("none\n", "abc", ""),
        ("2\n", "ac", ""),
        ("1, 2\n", "c", ""),
        ("2 - 3\n", "a", ""),
        ("*GITT*\n", "ab", ""),
        ("4\n3\n", "ab", "'4' is no number or range from 1 to 3"),
        ("yes\n2\n", "ac", "'yes' matches no log"),
        ("all\n", "a", "cannot all be kept back"),
    ],
)
def test_a_terminal_is_asked_until_the_answer_will_do(
    lab, init, monkeypatch, typed, fitted, complaint
):
    monkeypatch.setattr(sys, "stdin", Terminal(typed))
    monkeypatch.setattr(sys, "stdout", screen := Terminal())
    assert "".join(name.removeprefix("more/")[0] for name in init()) == fitted
    shown = " ".join(screen.getvalue().split())
    assert "3 keep back rate test 10 °C 3.7 h more/c_gitt.csv" in shown
    assert shown.count("Which logs are kept back") == 1 + bool(complaint)
    assert complaint in shown


@pytest.mark.parametrize(
    ("patterns", "fitted"),
    [
        (["none"], "abc"),
        (["default"], "a"),
        (["more"], "a"),
        (["b_hppc.csv"], "ac"),
        ([r".\more\c_*"], "ab"),
        (["a_*", "--keep-back", "b_*"], "c"),
        (["{folder}/more/b_hppc.csv"], "ac"),
        (["unseen"], "bc"),  # which holds a copy
    ],
)
def test_the_flag_settles_it(lab, save, init, tmp_path, monkeypatch, patterns, fitted):
    save(text(HPPC, celsius=25), "unseen/copy.csv")
    monkeypatch.setattr(sys, "stdin", Terminal("all\n"))
    monkeypatch.setattr(sys, "stdout", screen := Terminal())
    names = init("--keep-back", *(each.format(folder=tmp_path) for each in patterns))
    assert "".join(name.removeprefix("more/")[0] for name in names) == fitted
    assert "Which logs" not in screen.getvalue()


@pytest.mark.parametrize(
    ("patterns", "message"),
    [
        (["us06*"], "'us06*' matches no log"),
        (["none", "more"], "give it alone"),
        (["all"], "cannot all be kept back"),
        (["more", "a_*"], "OCV comes from the logs"),
    ],
)
def test_a_flag_that_cannot_be_met_writes_nothing(lab, save, tmp_path, capsys, patterns, message):
    save(text(ONE_PULSE, 0.5), "pulse.csv")
    assert main(["init", str(tmp_path), "--keep-back", *patterns]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "campaign.toml").exists()


def test_the_flag_says_when_it_names_the_slow_cycle(lab, save, init, capsys):
    save(slow_cycle_text(), "more/slow.csv")
    assert init("--keep-back", "more") == ["a_drive.csv"]
    assert "more/slow.csv matches --keep-back, but gives the OCV" in capsys.readouterr().out


@pytest.mark.parametrize(
    "name", ["it's #1 [a].csv", "-5C $(x) `y`.csv", "x = 1 # NEEDED; ä.csv", "[[log]].csv"]
)
def test_a_kept_back_log_is_scored_and_one_word_moves_it_into_the_fit(
    save, init, tmp_path, monkeypatch, capsys, demo_model, name
):
    save(text(HPPC), "pulses.csv")
    save(text([(900, 2), (600, 0)]), name)
    assert init("--unit", "current=A", "--discharge-sign", "positive") == ["pulses.csv"]
    (entry,) = tomllib.loads(drafted(tmp_path))["validate"]
    stated = {"soc0": 1, "discharge_sign": "positive", "units": {"current": "A"}}
    assert entry == {"file": name, "temperature_c": entry["temperature_c"], **stated}
    monkeypatch.chdir(tmp_path)
    demo_model.save("cell.json")
    capsys.readouterr()
    assert main(["validate", "cell.json", "campaign.toml"]) == 0
    assert name in capsys.readouterr().out
    save(drafted(tmp_path).replace("[[validate]]", "[[log]]"), "campaign.toml")
    assert [each.source for each in e2m.read_campaign(tmp_path).logs] == ["pulses.csv", name]


def test_without_pulses_or_spectra_one_log_is_fitted_at_each_temperature(save, init):
    save(slow_cycle_text(), "slow.csv")
    for celsius in (5, 25):
        save(text(RATE, celsius=celsius), f"rate{celsius}.csv")
    save(text(DRIVE, celsius=25), "drive25.csv")
    assert init() == ["drive25.csv", "rate5.csv"]


def test_without_a_slow_cycle_the_deepest_log_is_fitted_beside_the_spectra(save, init):
    for count in (1, 2):
        save(spectrum_text(count), f"soc{count}0.csv")
    save(text(RATE), "whole.csv")
    save(text(DRIVE), "part.csv")
    assert init() == ["whole.csv"]
    save(slow_cycle_text(), "slow.csv")
    assert init() == []


def test_pulses_that_stop_halfway_need_a_whole_log_beside_them(save, init, tmp_path):
    save(text(HPPC[:37]), "pulses.csv")
    save(text(RATE), "whole.csv")
    assert init() == ["pulses.csv", "whole.csv"]
    assert evidence_of(tmp_path).capacity_ah == pytest.approx(2, rel=0.01)


def test_a_slow_gitt_is_a_pulse_test_and_no_slow_cycle(save, init, tmp_path):
    save(text(GITT), "test.csv")
    for count in (1, 2):
        save(spectrum_text(count), f"soc{count}0.csv")
    assert init() == ["test.csv"]
    assert e2m.read_campaign(tmp_path).ocv == ()


def test_logs_that_are_no_evidence_stay_out_even_if_none_is_kept_back(save, init, tmp_path):
    save(slow_cycle_text(), "slow.csv")
    save(with_gaps()[0], "pulses.csv")
    save(text(REST, 0.5), "pause.csv")
    save(text(TOP_UP, 0.8), "top_up.csv")
    save(text(ONE_PULSE, 8), "module.csv")
    save(text(DRIVE).replace("current_a", "current_ka"), "wrong_unit.csv")
    save(text(RATE).replace("\n60,0,", "\n60,(0),"), "damaged.csv")
    assert init("--keep-back", "none") == ["pulses.csv"]
    assert [run.source for run in evidence_of(tmp_path).logs] == ["pulses.csv"]
    for remark in (
        "pause.csv: a rest",
        "top_up.csv: a plain charge",
        "module.csv: lies around 9.1 V",
        "wrong_unit.csv: ",
        "damaged.csv: line 14",
        "# NOTE: In a gap",
    ):
        assert remark in drafted(tmp_path)


def test_single_pulses_alone_need_the_data_sheet_and_their_socs(save, tmp_path, capsys):
    for percent in (10, 35, 60, 90):
        save(text(ONE_PULSE, percent / 100), f"soc{percent}.csv" if percent < 90 else "top.csv")
    assert main(["init", str(tmp_path)]) == 0
    needed = "NEEDED: nominal_capacity_ah, voltage_min_v, voltage_max_v, soc0."
    assert needed in capsys.readouterr().out
    lines = drafted(tmp_path).replace("# soc0 = 0.5", "# soc0 = 0.9").splitlines()
    save("\n".join(line[2:] if "# NEEDED:" in line else line for line in lines), "campaign.toml")
    assert [run.soc0 for run in evidence_of(tmp_path).logs] == [0.1, 0.35, 0.6, 0.9]


@pytest.mark.parametrize(
    ("content", "status", "advice"),
    [
        (slow_cycle_text(), 2, "measure spectra at about five SoCs, or a pulse test"),
        (text(REST), 2, "measure spectra at about five SoCs with a slow cycle, or a pulse test"),
        (text(ONE_PULSE), 0, "Measure a slow cycle, or a pulse test"),
        (spectrum_text(), 0, "Measure a slow cycle, or a pulse test"),
    ],
    ids=["slow cycle", "rest", "pulse", "spectrum"],
)
def test_a_folder_that_gives_no_model_says_what_to_measure(
    save, tmp_path, capsys, content, status, advice
):
    save(content)
    assert main(["init", str(tmp_path)]) == status
    assert advice in "".join(capsys.readouterr())


def test_a_log_without_its_header_is_read_like_the_one_beside_it(save, init, tmp_path, capsys):
    save(text(HPPC, celsius=25), "warm.csv")
    cold = text(HPPC, celsius=5)
    save(cold.partition("\n")[2], "cold.csv")
    save(text(HPPC, celsius=40).partition("\n")[2], "apart/hot.csv")
    assert init() == ["cold.csv", "warm.csv"]
    log = e2m.read_campaign(tmp_path).logs[0]
    assert log.temperature_c == 5
    assert log.log.equals(e2m.read_log(save(cold, "whole.txt")))
    out = capsys.readouterr().out
    assert "cold.csv has no header, so it is read like warm.csv" in out
    assert "lack of a header: apart/hot.csv. To fit such a log, add a [[log]]" in out


def test_the_demo_cell_s_profiles_stay_out_of_the_fit(tmp_path):
    folder = e2m.demo_campaign().parent
    assert main(["init", str(folder), "-o", str(tmp_path / "campaign.toml")]) == 0
    assert [each for each in e2m.read_campaign(tmp_path).inputs if "profiles" in each.path] == []
    assert all(f'{path.name}"' in drafted(tmp_path) for path in folder.glob("profiles/*_*"))
