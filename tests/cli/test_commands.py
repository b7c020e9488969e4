import json
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from campaigns import FREQUENCY_HZ, TrueCell
from cells import full_cell

import eis2mod_pybamm as e2m
from eis2mod_pybamm.cli.main import COMMANDS, main

LOGS = e2m.demo_campaign().parent / "profiles"
DRIVING, STEPS = LOGS / "driving_20C_soc050.csv", LOGS / "steps_20C_soc050.csv"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys, demo_model):
    """Runs a command in a folder that holds cell.json, and gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    demo_model.save("cell.json")

    def command(*words):
        return main([str(word) for word in words]), *capsys.readouterr()

    return command


def test_help_and_import_load_nothing_heavy():
    script = (
        "import sys, eis2mod_pybamm.cli.main as m; m.make_parser().format_help();"
        "print({'pybamm', 'casadi', 'numba', 'matplotlib', 'bokeh', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help_with_examples(command, capsys):
    name = command.replace("_", "-")
    with pytest.raises(SystemExit, match="0"):
        main([name, "--help"])
    assert f"examples:\n  eis2mod {name} " in capsys.readouterr().out


def test_demo_does_the_whole_job(run, tmp_path):
    status, out, err = run("demo", "out")
    assert status == 0
    assert "warning" not in err
    assert "simulated" in out
    assert sorted(p.name for p in (tmp_path / "out").iterdir()) == [
        "cell.fmu",
        "cell.json",
        "pack",
        "report.html",
    ]
    assert "No warnings." in (tmp_path / "out/pack/report.html").read_text("utf-8")
    with zipfile.ZipFile("out/pack/pack.fmu") as fmu:
        assert b"cell_temperature_max" in fmu.read("modelDescription.xml")
    assert run("pack", "out/pack/pack.toml", "-o", "again")[0] == 0
    again = pd.read_csv("again/pack.csv")
    assert again.equals(pd.read_csv("out/pack/pack.csv"))
    assert {"charge_current", "temperature_max"} <= set(again["limited_by"])
    assert e2m.validate(e2m.load("out/cell.json"), DRIVING).rmse_mv < 12.2


def test_demo_keeps_a_users_model(run, demo_model):
    demo_model.replace(name="Mine").save("cell.json")
    status, _, err = run("demo", ".")
    assert (status, e2m.load("cell.json").name) == (2, "Mine")
    assert "another cell" in err


def test_demo_keeps_a_users_pack(run, tmp_path):
    (file := tmp_path / "out/pack/pack.toml").parent.mkdir(parents=True)
    file.write_text("# mine")
    status, _, err = run("demo", "out")
    assert (status, file.read_text()) == (2, "# mine")
    assert "not the demo's own" in err


def test_build_writes_the_model_of_the_method_asked_for(run):
    status, out, err = run("build", e2m.demo_campaign(), "-o", "paper.json", "--method", "paper")
    assert (status, e2m.load("paper.json").provenance.method) == (0, "paper")
    assert "Charge transfer" in out
    assert "\r" not in out + err  # no progress bar when piped


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("voltage_min_v", "voltage_minimum_v", "Did you mean 'voltage_min_v'"),
        ("ocv/20C.csv", "ocv/lost.csv", "lost.csv"),
        ("ocv/20C.csv", "profiles/driving_20C_soc050.csv", "is no slow cycle"),
    ],
)
def test_a_failed_build_names_the_cause_and_keeps_the_old_model(run, tmp_path, old, new, cause):
    campaign = shutil.copytree(e2m.demo_campaign().parent, tmp_path / "lab") / "campaign.toml"
    campaign.write_text(campaign.read_text().replace(old, new))
    earlier = (tmp_path / "cell.json").read_bytes()
    status, _, err = run("build", campaign, "-o", "cell.json")
    assert (status, (tmp_path / "cell.json").read_bytes()) == (2, earlier)
    assert cause in err


def test_simulate_gives_the_library_s_result_and_writes_bdf(run, tmp_path, demo_model):
    (tmp_path / "load.csv").write_text("time_s,power_w\n0,0\n10,20\n70,-5\n")
    expected = e2m.simulate(
        demo_model, [0, 10, 70], power_w=[0, 20, -5], temperature_c=10, soc0=0.5
    )
    for name in ("out.csv", "out.bdf.csv"):
        assert (
            run(
                "simulate", "cell.json", "load.csv", "-o", name, "--soc0", 0.5, "--temperature", 10
            )[0]
            == 0
        )
    assert pd.read_csv("out.csv").voltage_v.to_numpy() == pytest.approx(expected.voltage_v)
    assert pd.read_csv("out.bdf.csv")["Current / A"].to_numpy() == pytest.approx(
        -expected.current_a
    )


def test_simulate_takes_the_scales(run, tmp_path, demo_model):
    (tmp_path / "load.csv").write_text("time_s,current_a\n0,0\n60,5\n")
    flags = "--capacity-scale", 0.8, "--resistance-scale", 1.5
    run("simulate", "cell.json", "load.csv", "-o", "out.csv", *flags)
    expected = e2m.simulate(demo_model, [0, 60], [0, 5], capacity_scale=0.8, resistance_scale=1.5)
    assert pd.read_csv("out.csv").voltage_v.to_numpy() == pytest.approx(expected.voltage_v)


def test_simulate_takes_a_log_s_soc_and_temperature(run):
    _, _, err = run("simulate", "cell.json", DRIVING, "-o", "out.csv")
    first = pd.read_csv("out.csv").iloc[0]
    assert (first.soc, first.temperature_c) == pytest.approx((0.5, 20), abs=0.02)
    assert "from the rest voltage" in err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["simulate", "cell.json", "nan.csv", "-o", "out.csv"], "line 3"),
        (["simulate", "cell.json", "nan.csv", "-o", "nan.csv"], "is an input"),
        (["simulate", "lost.json", "nan.csv", "-o", "out.csv"], "lost.json"),
        (["validate", "nan.csv", DRIVING], "no model file"),
        (["estimate", "cell.json", "nan.csv", "-o", "nan.csv"], "is an input"),
        (["reduce", "cell.json", "-o", "cell.json"], "is an input"),
        (["reduce", "cell.json", "-o", "cell.fmu"], "then export it"),
        (["simulate", "cell.json", DRIVING, "-o", "out.bdf.csv", "--losses"], "no columns"),
        (["simulate", "cell.json", DRIVING, "-o", "out.bdf.csv", "--interval", 0.9], "no columns"),
        (["validate", "cell.json", DRIVING, "--interval", 90], "between 0 and 1"),
        (["build", "lost.toml"], "lost.toml"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(run, tmp_path, words, cause):
    (tmp_path / "nan.csv").write_text("time_s,current_a\n0,1\n1,NaN\n2,1\n")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    status, _, err = run(*words)
    assert (status, err[:7]) == (2, "error: ")
    assert cause in err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_validate_prints_json_and_writes_a_report(run, tmp_path, demo_model):
    _, out, _ = run(
        "validate", "cell.json", LOGS / "driving_20C*.csv", STEPS, "--json", "--report", "r.html"
    )
    expected = [e2m.validate(demo_model, log).rmse_mv for log in (DRIVING, STEPS)]
    assert [each["rmse_mv"] for each in json.loads(out)] == pytest.approx(expected)
    assert STEPS.stem in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_simulate_and_validate_give_the_error_band(run, demo_model):
    score = e2m.validate(demo_model, DRIVING, interval=0.5)
    run("simulate", "cell.json", DRIVING, "-o", "out.csv", "--interval", 0.5)
    assert np.allclose(pd.read_csv("out.csv").voltage_low_v, score.frame.voltage_low_v)
    _, out, _ = run("validate", "cell.json", DRIVING, "--interval", 0.5)
    assert f"50 % band of +/-{score.half_width_mv:.0f} mV holds {score.held_percent:.0f} %" in out
    demo_model.replace(uncertainty=None).save("cell.json")
    status, out, err = run("validate", "cell.json", DRIVING, "--json")
    assert (status, json.loads(out)[0]["held_percent"]) == (0, None)
    assert "no basis for an error band" in err


def test_calibrate_prints_the_error_before_and_after(run):
    _, out, _ = run("calibrate", "cell.json", STEPS, "--held-out", DRIVING, "-o", "tuned.json")
    before, after = (float(word) for word in out.splitlines()[2].split()[:2])
    assert "held out" in out.splitlines()[2]
    assert after < before
    assert e2m.load("tuned.json").provenance.inputs[-1].path == STEPS.name


def test_estimate_prints_and_writes_the_soc(run, demo_model):
    status, out, err = run("estimate", "cell.json", DRIVING, "--soc0", 0.9, "-o", "soc.csv")
    written, truth = pd.read_csv("soc.csv"), e2m.validate(demo_model, DRIVING).frame.soc
    assert (status, "as relaxed at the start" in err) == (0, True)
    assert np.allclose(written.soc, truth, atol=0.01)
    assert f"{100 * written.soc.iloc[-1]:.1f}" in out.splitlines()[-2]
    run("estimate", "cell.json", DRIVING, "--no-rested", "-o", "soc.csv")
    assert pd.read_csv("soc.csv").soc_sd[0] > 2 * written.soc_sd[0]


def test_reduce_prints_its_cost(run):
    _, out, _ = run("reduce", "cell.json", "-o", "small.json", "--branches", 3)
    assert len(e2m.load("small.json").branches) == 3
    assert "mV at 20 C" in out


def test_drt_goes_on_past_a_bad_file(run, tmp_path):
    s = 2j * np.pi * FREQUENCY_HZ
    spectra = {
        "=good.csv": TrueCell().impedance(0.5, 25),
        "loop.csv": 0.02 + 0.03 / (1 + 1e-3 * s) - 0.01 / (1 + s),
    }
    for name, z in spectra.items():
        pd.DataFrame(
            {"frequency_hz": FREQUENCY_HZ, "z_real_ohm": z.real, "z_imag_ohm": z.imag}
        ).to_csv(name, index=False)
    (tmp_path / "junk.csv").write_text("no spectrum here\n")
    status, _, err = run("drt", "junk.csv", *spectra, "-o", "peaks.csv")
    table = pd.read_csv("peaks.csv")
    assert status == 1
    assert dict(zip(table.file, table.status, strict=True)) == {
        "junk.csv": "error",
        "'=good.csv": "ok",
        "loop.csv": "invalid",
    }
    assert table[table.status == "ok"].tau_s.iloc[2] == pytest.approx(0.08, rel=0.1)
    assert "inductive loop" in err
    assert (run("drt", "=good.csv")[0], run("drt", "junk.csv")[0]) == (0, 2)


def test_ctrl_c_is_a_clean_stop(run, monkeypatch, tmp_path):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("eis2mod_pybamm.analyse", interrupt)
    assert run("build", e2m.demo_campaign(), "-o", "new.json") == (130, "", "interrupted\n")
    assert not (tmp_path / "new.json").exists()


def test_a_step_table_that_would_lose_its_first_load_is_flagged(run, tmp_path):
    (tmp_path / "steps.csv").write_text("time_s,current_a\n0,5\n1800,0\n")
    assert "lasts for no time" in run("simulate", "cell.json", "steps.csv", "-o", "out.csv")[2]


def test_inspect_shows_a_model(run):
    assert "Charge transfer" in run("inspect", "cell.json")[1]


def test_each_command_reads_the_first_soc_with_the_stated_hysteresis(run):
    model = full_cell(hysteresis_v=0.02)
    model.save("cell.json")
    current = np.append(0.0, np.full(99, 2.0))
    log = e2m.simulate(model, np.arange(100.0), current, soc0=0.7, hysteresis0=-1)
    log[["time_s", "current_a", "voltage_v", "temperature_c"]].to_csv("log.csv", index=False)
    for command in (["simulate", "-o", "a.csv"], ["validate"], ["calibrate", "-o", "a.json"]):
        status, _, notes = run(*command, "cell.json", "log.csv", "--hysteresis0", -1)
        assert (status, "SoC 0.700 at the start" in notes) == (0, True), command
