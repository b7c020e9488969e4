"""`build --validate` and `validate CAMPAIGN`: the logs that `init` kept back, in one command."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from report.pages import Page

import eis2mod_pybamm as e2m
from eis2mod_pybamm._files import sha256_of
from eis2mod_pybamm.cli.main import main
from eis2mod_pybamm.model.parts import InputFile, Provenance

pytestmark = pytest.mark.filterwarnings("ignore::eis2mod_pybamm.Eis2modWarning")

DEMO = e2m.demo_campaign().parent
DRIVING = DEMO / "profiles" / "driving_20C_soc050.csv"
COLUMNS = ["time_s", "current_a", "voltage_v"]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys, demo_model):
    """Runs a command beside cell.json and lab/, which has one temperature of the demo cell."""
    monkeypatch.chdir(tmp_path)
    demo_model.save("cell.json")
    Path("lab").mkdir()
    shutil.copy(DEMO / "ocv" / "20C.csv", "lab/slow.csv")
    for name in ("20C_soc025.csv", "20C_soc075.csv"):
        shutil.copy(DEMO / "eis" / name, "lab")

    def command(*words):
        return main([str(word) for word in words]), *capsys.readouterr()

    return command


def save_log(model, name, soc0, celsius=20, first_a=0.0):
    """A drive cycle of the model itself, so the right SoC and temperature score no error."""
    time_s = np.arange(400.0)
    current_a = np.append(first_a, 4 + 4 * np.random.default_rng(0).random(40).repeat(10)[1:])
    frame = e2m.simulate(model, time_s, current_a, temperature_c=celsius, soc0=soc0)
    Path(name).parent.mkdir(exist_ok=True)
    frame[COLUMNS].to_csv(name, index=False)


def errors_mv(out):
    return {each["log"]: each["rmse_mv"] for each in json.loads(out)}


def test_each_kept_back_log_is_scored_with_its_own_flags(run, demo_model):
    save_log(demo_model, "lab/-10degC/it's #1 [a].csv", 1.0, -10, first_a=4)
    save_log(demo_model, "lab/35degC/it's #1 [a].csv", 0.6, 35)
    assert "--validate" in run("init", "lab")[1]
    assert "soc0 = 1.0  # GUESS" in Path("lab/campaign.toml").read_text(encoding="utf-8")
    status, out, _ = run("validate", "cell.json", "lab", "--json")
    expected = {"lab/-10degC/it's #1 [a].csv": 0, "lab/35degC/it's #1 [a].csv": 0}
    assert (status, errors_mv(out)) == (0, pytest.approx(expected, abs=0.01))
    out = run("validate", "cell.json", "lab/campaign.toml", "--json", "--temperature", 20)[1]
    assert min(errors_mv(out).values()) > 10


def test_a_log_of_unknown_soc_waits_for_it_and_the_others_are_scored(run, demo_model):
    save_log(demo_model, "lab/loaded_20degC.csv", 0.8, first_a=4)
    save_log(demo_model, "lab/rested_20degC.csv", 0.5)
    assert "marked NEEDED: soc0" in run("init", "lab")[1]
    status, out, err = run("validate", "cell.json", "lab", "--json")
    assert (status, list(errors_mv(out))) == (1, ["rested_20degC.csv"])
    campaign = Path("lab/campaign.toml")
    text = campaign.read_text(encoding="utf-8")
    assert "[[validate]] entry 1: loaded_20degC.csv does not start at rest" in err
    campaign.write_text(text.replace("# soc0 = 0.5", "soc0 = 0.8"), "utf-16", newline="\r\n")
    status, out, _ = run("validate", "cell.json", "lab", "--json")
    assert (status, errors_mv(out)["loaded_20degC.csv"]) == (0, pytest.approx(0, abs=0.01))


def test_the_commands_that_earlier_releases_wrote_run_beside_the_entries(run, demo_model):
    save_log(demo_model, "lab/it's #1 [a].csv", 0.8, 5, first_a=4)
    save_log(demo_model, "lab/new.csv", 0.5)
    text = (
        '[[validate]]\nfile = "new.csv"\ntemperature_c = 20\n'
        '# eis2mod validate cell.json "it\'s #1 [a].csv" --temperature 5 --soc0 SOC\n'
    )
    Path("lab/campaign.toml").write_text(text)
    status, _, err = run("validate", "cell.json", "lab")
    assert (status, "line 4: it's #1 [a].csv does not start at rest" in err) == (1, True)
    Path("lab/campaign.toml").write_text(text.replace("SOC", "0.8 --unit current=A"), "utf-16")
    status, out, _ = run("validate", "cell.json", "lab", "--json")
    expected = {"new.csv": 0, "it's #1 [a].csv": 0}
    assert (status, errors_mv(out)) == (0, pytest.approx(expected, abs=0.01))


def add_entries(text):
    with Path("lab/campaign.toml").open("a", encoding="utf-8") as campaign:
        campaign.write(text)
    return e2m.read_campaign("lab")


def as_if_built(model, campaign, *more):
    model.replace(provenance=Provenance("test", (*campaign.inputs, *more))).save("cell.json")


def test_an_entry_s_keys_act_as_in_a_log_and_python_gets_the_same_scores(run, demo_model):
    run("init", "lab")
    shutil.copy(DRIVING, "lab/v_sensor.csv")
    for name in ("v_bare.csv", "v_aborted.csv"):
        save_log(demo_model, f"lab/{name}", 0.5, 35)
    shutil.copy("lab/20C_soc025.csv", "lab/v_spectrum.csv")
    campaign = add_entries(
        '[[validate]]\nfile = "v_*.csv"\nexclude = ["*ABORTED*", "old"]\ntemperature_c = 35\n'
        '[[validate]]\nfile = "v_bare.csv"\ntemperature_c = 35\nhysteresis0 = 1\nsoc0 = 0.4\n'
        "time_s = [0, 100]\n"
    )
    assert not any(each.path.startswith("v_") for each in campaign.inputs)
    part = e2m.read_log("lab/v_bare.csv")[:101]
    expected = {
        "v_bare.csv": 0,
        "v_sensor.csv": e2m.validate(demo_model, DRIVING).rmse_mv,
        "v_bare.csv from 0 to 100 s": e2m.validate(
            demo_model, part, 0.4, temperature_c=35, hysteresis0=1
        ).rmse_mv,
    }
    status, out, err = run("validate", "cell.json", "lab", "--json", "-v")
    assert (status, errors_mv(out)) == (0, pytest.approx(expected, abs=0.01))
    assert ("exclude = 'old' matches no file" in err, "Skipped: " in err) == (True, True)
    assert {s.source: s.rmse_mv for s in e2m.validate("cell.json", campaign)} == errors_mv(out)
    assert [score.soc0 for score in e2m.validate([demo_model] * 2, campaign, 0.6)[1]] == [0.6] * 3
    assert "kept back: v_bare.csv from 0 to 100 s" in run("inspect", "lab/campaign.toml")[1]


def test_a_missing_or_broken_kept_back_log_stops_neither_a_build_nor_the_others(run):
    shutil.copy(DRIVING, "lab/drive.csv")
    run("init", "lab")
    Path("lab/broken.csv").write_text("time_s,current_a\n")
    campaign = add_entries('[[validate]]\nfile = "gone.csv"\n[[validate]]\nfile = "broken.csv"\n')
    assert len(campaign.spectra) == 2
    status, out, err = run("validate", "cell.json", "lab", "--json")
    assert (status, list(errors_mv(out))) == (1, ["drive.csv"])
    assert "entry 2: the file 'gone.csv' does not exist" in err
    assert "entry 3: lab/broken.csv" in err
    with pytest.raises(e2m.Eis2modError, match="entry 2: the file"):
        e2m.validate("cell.json", campaign)


@pytest.mark.parametrize(
    ("fitted", "kept", "is_unseen"),
    [
        ("time_s = [0, 200]", "time_s = [200, 400]", True),
        ("time_s = [0, 201]", "time_s = [200, 400]", False),
        ("", "time_s = [200, 400]", False),
        ("time_s = [0, 200]", "", False),
    ],
)
def test_only_rows_that_were_not_fitted_are_scored(run, demo_model, fitted, kept, is_unseen):
    run("init", "lab")
    save_log(demo_model, "lab/long.csv", 0.5)
    keys = 'file = "long.csv"\ntemperature_c = 20\nsoc0 = 0.5'
    campaign = add_entries(f"[[log]]\n{keys}\n{fitted}\n[[validate]]\n{keys}\n{kept}\n")
    assert any("will not be scored" in note.message for note in campaign.notes) != is_unseen
    as_if_built(demo_model, campaign)
    status, _, err = run("validate", "cell.json", "lab", "--report", "report.html")
    assert (status, "made from" in err) == ((0, False) if is_unseen else (2, True))
    assert len(e2m.validate("cell.json", campaign)) == is_unseen
    if is_unseen:
        assert "Not independent" not in Path("report.html").read_text(encoding="utf-8")
        add_entries("# The fitted part may have been another.")
        assert "not with this campaign as it now stands" in run("validate", "cell.json", "lab")[2]
        calibrated_on = InputFile("long.csv", sha256_of(Path("lab/long.csv")))
        as_if_built(demo_model, campaign, calibrated_on)
        assert "so it is not scored" in run("validate", "cell.json", "lab")[2]


def test_two_models_side_by_side(run, demo_model):
    name = "<b>larger.json" if os.name == "posix" else "larger.json"
    demo_model.replace(capacity_ah=1.1 * demo_model.capacity_ah).save(name)
    logs = DEMO / "profiles" / "discharge_20C_0.2C.csv", DRIVING
    both = json.loads(run("validate", "cell.json", name, *logs, "--json")[1])
    for n, model in enumerate(["cell.json", name]):
        assert both[n::2] == json.loads(run("validate", model, *logs, "--json")[1])
    larger = both[1]
    assert (larger["model"], larger["reached_cut_off"]) == (name, False)
    assert larger["charge_error_percent"] == pytest.approx(10, abs=0.5)
    status, out, _ = run("validate", "cell.json", name, *logs, "--report", "report.html")
    charge, energy = (f"{larger[f'{key}_error_percent']:.1f}" for key in ("charge", "energy"))
    figures = [f"{larger['body_rmse_mv']:.1f}", f"~+{charge}", f"~+{energy}", name, logs[0].name]
    assert (status, out.splitlines()[2].split()[3:8]) == (0, figures)
    assert (out.count(" mean"), "had not reached the cut-off" in out) == (2, True)
    page = Page(Path("report.html"))
    assert page.row(name)[3:] == [figures[0], charge, energy, "not reached: estimates"]
    assert "is an input" in run("validate", "cell.json", name, DRIVING, "--report", name)[2]
    assert "Name a log" in run("validate", "cell.json", name)[2]


def test_a_log_that_the_model_was_made_from_never_passes_for_unseen(run, demo_model):
    shutil.copy(DRIVING, "lab/renamed.csv")
    origin = demo_model.provenance.after("test", [], [InputFile("old.csv", sha256_of(DRIVING))])
    demo_model.replace(provenance=origin).save("cell.json")
    run("init", "lab")
    status, out, err = run("validate", "cell.json", "lab")
    assert (status, out, "made from this log, so it is not scored" in err) == (2, "", True)
    status, _, err = run("validate", "cell.json", "lab/renamed.csv")
    assert (status, "warning: renamed.csv: The model was made from" in err) == (0, True)


def test_a_build_scores_the_kept_back_logs_and_is_the_same_without(run):
    shutil.copy(DRIVING, "lab/drive.csv")
    run("init", "lab")
    build = "build", "lab", "--method", "paper", "-o"
    status, out, _ = run(*build, "scored.json", "--validate")
    assert status == 0
    assert f"{e2m.validate('scored.json', DRIVING).rmse_mv:10.1f}" in out.splitlines()[-2]
    assert "drive.csv" not in run(*build, "plain.json")[1]
    assert Path("plain.json").read_bytes() == Path("scored.json").read_bytes()
    assert "is an input" in run(*build, "lab/drive.csv", "--validate")[2]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "keeps no log back"),
        ('# eis2mod validate cell.json "a.csv', "a quotation mark is not closed"),
        ("# eis2mod validate cell.json a.csv --soc0 full", "--soc0: invalid"),
        ("# eis2mod validate cell.json a.csv --report r.html", "unrecognized"),
    ],
)
def test_a_bad_command_stops_a_build_before_its_fit(run, line, cause):
    run("init", "lab")
    with Path("lab/campaign.toml").open("a", encoding="utf-8") as campaign:
        campaign.write(line)
    status, _, err = run("build", "lab", "-o", "new.json", "--validate")
    assert (status, cause in err, Path("new.json").exists()) == (2, True, False)


def test_like_notes_on_many_logs_share_a_line(run, demo_model):
    for number in range(12):
        save_log(demo_model, f"lab/{number}.csv", 0.4 + number / 50)
    Path("lab/own.toml").write_text(r"# eis2mod validate cell.json .\1*.csv ?.csv --temperature 20")
    _, _, err = run("validate", "cell.json", "lab/own.toml")
    assert (err.count("from the rest voltage"), "(11 more like this.)" in err) == (1, True)
    assert run("validate", "cell.json", "lab/own.toml", "-v")[2].count("the rest voltage") == 12
