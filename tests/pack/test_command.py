"""`eis2mod pack`, and the examples."""

import json
import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cells import full_cell

import eis2mod_pybamm as e2m
from eis2mod_pybamm.cli.main import main
from eis2mod_pybamm.pack.file import read_pack_file

EXAMPLES = Path(__file__).parents[2] / "examples" / "pack"
HEAD = 'model = "cell.json"\n[pack]\nseries = 2\nparallel = 2\n'
LOAD = "[load]\ncurrent_a = 3\nduration_s = 10\n"


@pytest.fixture
def folder(tmp_path):
    full_cell().save(tmp_path / "cell.json")
    (tmp_path / "pack.csv").write_text("time_s,current_a,temperature_c\n0,0,5\n9,1,6\n20,2,7\n")
    return tmp_path


def run_pack(folder, text, *flags, out="out"):
    (folder / "pack.toml").write_text(text)
    return main(["pack", str(folder / "pack.toml"), "-o", str(folder / out), *flags])


def test_a_file_gives_what_python_gives(folder):
    text = HEAD + "capacity_scale = [[1, 0.9], [1.1, 1]]\nbusbar_ohm = 0.001\n"
    text += '[load]\nprofile = "pack.csv"\nscale = 4\ntemperature_c = "profile"\nsoc0 = 0.5\n'
    assert run_pack(folder, text, "--format", "parquet", "--discharge-sign", "positive") == 0
    pack = e2m.Pack(full_cell(), 2, 2, capacity_scale=[[1, 0.9], [1.1, 1]], busbar_ohm=0.001)
    run = pack.simulate([0, 9, 20], [0, 4, 8], temperature_c=[5, 6, 7], soc0=0.5)
    assert pd.read_parquet(folder / "out/pack.parquet").equals(run.frame)
    cells = pd.read_parquet(folder / "out/cells.parquet")
    assert np.array_equal(cells["soc"], run.cell("soc")[[0, -1]].ravel())
    assert json.loads((folder / "out/summary.json").read_text()) == run.summary | {"stop": None}


def test_a_file_gives_the_cells_a_core(folder):
    text = HEAD + "core_to_surface_k_per_w = 4\n" + LOAD + "ambient_c = 20\ntemperature_c = 30\n"
    assert run_pack(folder, text) == 0
    last = pd.read_csv(folder / "out/pack.csv").iloc[-1]
    rise, surface = last.temperature_c - 20, last.surface_temperature_c
    assert rise > 9 and surface - 20 == pytest.approx(rise / (1 + 4 * 0.15), rel=1e-3)


MIXED = """model = [["cell.json", "aged.json"]]
[pack]
series = 2
parallel = 2
wiring = "strings"
bleed_ohm = 10
balance_threshold_v = 0.01
[[pack.odd_cells]]
cell = [[1, 0]]
model = "aged.json"
soc0 = 0.5
[load]
current_a = 3
duration_s = 10
soc0 = [[0.8], [0.7]]
[[load.faults]]
kind = "short"
cell = [0, 1]
time_s = 2.5
resistance_ohm = 4
"""


def test_a_file_of_unlike_cells_gives_what_python_gives(folder):
    fresh, aged = full_cell(), full_cell(capacity_ah=2.0)
    aged.save(folder / "aged.json")
    (folder / "pack.toml").write_text(MIXED)
    job = read_pack_file(folder / "pack.toml")
    assert len(job.pack.models) == 2
    assert {path.name for path in job.inputs} == {"pack.toml", "cell.json", "aged.json"}
    settings = {"wiring": "strings", "bleed_ohm": 10, "balance_threshold_v": 0.01}
    pack = e2m.Pack([[fresh, aged], [aged, aged]], 2, 2, **settings)
    short = {"kind": "short", "cell": (0, 1), "time_s": 2.5, "resistance_ohm": 4}
    run = pack.simulate(np.arange(11), 3, soc0=[[0.8, 0.8], [0.5, 0.7]], faults=[short])
    assert job.pack.simulate(job.time_s, **job.conditions).frame.equals(run.frame)

    sweep = '[study.sweep]\nmodel = ["cell.json", [["cell.json", "aged.json"]]]\n'
    sweep += 'bleed_ohm = ["none", 10]\nfault_cell = { far = [0, 1] }\n'
    assert run_pack(folder, MIXED + sweep, "--format", "parquet") == 0
    cases = pd.read_parquet(folder / "out/cases.parquet").set_index(["model", "bleed_ohm"])
    assert cases.loc[("[[cell.json, aged.json]]", "10"), list(run.summary)].to_dict() == run.summary
    assert cases.loc[("cell.json", "none"), ["fault_cell", "bleed_ah"]].tolist() == ["far", 0]


BMS = '[bms]\nsoc_min = 0.3\ncharge_c_rate = { -10 = 0.1, 25 = { "0.5" = 0.6, "0.8" = 0.2 } }\n'
LIMITS = e2m.Bms(soc_min=0.3, charge_c_rate={-10: 0.1, 25: {0.5: 0.6, 0.8: 0.2}})


def test_a_file_runs_an_experiment_on_cooled_modules_with_a_bms(folder, capsys):
    steps = ["Charge at 1C for 1 minute", "Rest for 1 minute"]
    text = f"{HEAD}strings = 2\n{BMS}[load]\nexperiment = {json.dumps(steps)}\ncycles = 2\n"
    text += "step_s = 20\nsoc0 = 0.6\nambient_c = 20\nheater_w = [0, 9, 0, 9]\n"
    assert run_pack(folder, text, "--format", "parquet") == 0
    options = {"step_s": 20, "soc0": 0.6, "ambient_c": 20, "heater_w": [0, 9, 0, 9], "bms": LIMITS}
    run = e2m.run_experiment(e2m.Pack(full_cell(), 2, 2, strings=2), [tuple(steps)] * 2, **options)
    assert pd.read_parquet(folder / "out/pack.parquet").equals(run.frame)
    assert pd.read_parquet(folder / "out/modules.parquet")["time_s"].tolist() == [0, 0, 240, 240]
    assert "for 120 s, at its limit charge_current" in capsys.readouterr().out

    text += '[study.sweep]\nbms = { off = "none", on = { charge_c_rate = 0.5 } }\n'
    assert run_pack(folder, text) == 0
    cases = pd.read_csv(folder / "out/cases.csv")
    assert cases["charge_ah"].tolist() == pytest.approx([-0.2, -0.1])


def test_a_file_drives_a_road(folder):
    (folder / "road.csv").write_text("time_s,speed\n0,0\n10,30\n30,30\n")
    road = '{ file = "road.csv", mass_kg = 900, drag_area_m2 = 0.5, units = { speed = "mph" } }'
    assert run_pack(folder, f"{HEAD}[load]\nroad = {road}\nscale = 0.002\nmax_step_s = 10\n") == 0
    load = e2m.profiles.road_load(
        folder / "road.csv", mass_kg=900, drag_area_m2=0.5, units={"speed": "mph"}
    )
    expected = 0.002 * load["power_w"][[0, 1, 2, 2]]
    assert pd.read_csv(folder / "out/pack.csv")["power_w"].tolist() == pytest.approx(
        expected.tolist()
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "[bms]\nsoc_max = 95\n" + LOAD, "[bms]: soc_max is 95"),
        (HEAD + "[bms]\nsoc_high = 1\n" + LOAD, "unknown key 'soc_high'"),
        (HEAD + "[bms]\ncharge_c_rate = { 25 = { 0.5 = 2 } }\n" + LOAD, "point in quotes"),
        (HEAD + "[bms]\ncharge_c_rate = { 22.5 = 2 }\n" + LOAD, "point in quotes"),
        (HEAD + LOAD + 'experiment = ["Rest for 1 hour"]\n', "experiment or current_a, not both"),
        (HEAD + "[load]\nexperiment = [3]\n", "must be text"),
        (HEAD + LOAD + "cycles = 3\n", "there is none"),
        (HEAD + '[load]\nroad = "pack.csv"\n', "[load.road]"),
        (HEAD + '[load.road]\nfile = "pack.csv"\n', "'mass_kg' is missing"),
        (HEAD + LOAD + "[study]\nsamples = 1_000_000_000\n", "1,000,000,000 cases"),
        (HEAD + "busbar = 1\n" + LOAD, "[pack]: unknown key 'busbar'. Did you mean 'busbar_ohm'"),
        (HEAD + "capacity_spread = 3\n" + LOAD, "[pack]: capacity_spread is 3"),
        (HEAD + 'busbar_ohm = "1 mOhm"\n' + LOAD, "without quotes or unit"),
        (HEAD + "capacity_scale = [[1, 1], [1]]\n" + LOAD, "capacity_scale must hold numbers"),
        (HEAD, "or duration_s with current_a"),
        (HEAD + LOAD + 'profile = "pack.csv"\n', "profile or current_a, not both"),
        (HEAD + LOAD + "soc0 = 90\n", "pack.toml: soc0 is 90"),
        (HEAD + LOAD + "step_s = 1e-10\n", "GB of memory"),
        (HEAD + LOAD + "[study.sweep]\nambient = [1]\n", "Did you mean 'ambient_c'"),
        (HEAD.replace('"cell.json"', '[["cell.json", 3]]') + LOAD, "model must be text in quotes"),
        (HEAD.replace('"cell.json"', '[["cell.json", "no.json"]]') + LOAD, "no.json"),
        (HEAD + "contact_ohm = [[true, 0]]\n" + LOAD, "contact_ohm must be a number"),
        (HEAD + "[[pack.odd_cells]]\ncell = [0, 0]\nsoc = 1\n" + LOAD, "Did you mean 'soc0'"),
        (HEAD + LOAD + '[[load.faults]]\nkind = "open"\n', "entry 1: cell is missing"),
        (HEAD + LOAD + "[study.sweep]\nfault_time_s = [1]\n", "Give faults as well"),
        (HEAD.replace("model", "#") + LOAD, "no cell model is named"),
    ],
)
def test_a_bad_file_is_named_and_nothing_is_written(folder, capsys, text, message):
    assert run_pack(folder, text) == 2
    assert message in capsys.readouterr().err
    assert not (folder / "out").exists()


def test_a_profile_is_not_overwritten(folder, capsys):
    before = (folder / "pack.csv").read_text()
    text = HEAD + '[load]\nprofile = "pack.csv"\n'
    assert run_pack(folder, text, "--discharge-sign", "positive", out=".") == 2
    assert "is an input of this run" in capsys.readouterr().err
    assert (folder / "pack.csv").read_text() == before


@pytest.mark.parametrize(
    ("name", "files", "printed"),
    [
        (
            "pack",
            "cells.csv map.png pack.csv report.html spread.png summary.json",
            "lower voltage limit",
        ),
        ("faults", "cells.csv map.png pack.csv report.html spread.png summary.json", "bleed_ah"),
        (
            "fast_charge",
            "cells.csv map.png modules.csv pack.csv report.html spread.png summary.json",
            "BMS",
        ),
        (
            "study",
            "cases.csv percentiles.csv report.html study.png",
            "80 cases stopped: 80 at voltage_min",
        ),
    ],
)
def test_the_example_files_run(folder, capsys, name, files, printed):
    model = full_cell(capacity_ah=5.0).save(folder / "large.json")
    assert run_pack(folder, (EXAMPLES / f"{name}.toml").read_text(), "--model", str(model)) == 0
    assert sorted(path.name for path in (folder / "out").iterdir()) == files.split()
    assert printed in capsys.readouterr().out


def test_the_example_prices_a_gradient_and_a_spread(folder, monkeypatch):
    arguments = [str(folder / "out"), "--model", str(folder / "cell.json"), "--samples", "3"]
    monkeypatch.setattr(sys, "argv", ["usable_energy.py", *arguments])
    runpy.run_path(str(EXAMPLES / "usable_energy.py"), run_name="__main__")
    table = pd.read_csv(folder / "out/usable_energy.csv").query("percentile == 50")
    lost = table.set_index(["temperature_c", "case"])["lost_percent"]
    # The weakest of 96 groups of 4 lies about 2.5 standard deviations of 1.5 % under the mean.
    assert 2 < lost[25.0, "3 % capacity spread"] < 5
    assert lost[0.0, "10 K along the string"] > max(lost[0.0, "10 K across each group"], 0)
    assert (folder / "out/usable_energy.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("script", "arguments", "printed"),
    [
        ("stepping.py", ["--steps", "300", "--peer-steps", "0"], "equals simulate's"),
        ("pack_speed.py", ["--steps", "4"], "96s74p"),
        ("pack_speed.py", ["--steps", "1", "--mixed"], "ten, scattered"),
    ],
)
def test_the_benchmarks_run(monkeypatch, capsys, script, arguments, printed):
    monkeypatch.syspath_prepend(EXAMPLES.with_name("benchmarks"))
    monkeypatch.setattr(sys, "argv", [script, *arguments])
    runpy.run_path(str(EXAMPLES.with_name("benchmarks") / script), run_name="__main__")
    assert printed in capsys.readouterr().out


def test_a_model_that_a_sweep_would_replace_is_refused(folder, capsys):
    text = f'{HEAD}{LOAD}[study.sweep]\nmodel = ["cell.json"]\n'
    assert run_pack(folder, text, "--model", str(folder / "cell.json")) == 2
    assert "--model would have no effect" in capsys.readouterr().err
