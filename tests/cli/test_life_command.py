"""`eis2mod life`, and its example."""

import shlex
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from campaigns import TrueCell
from cells import full_cell

import eis2mod_pybamm as e2m
from eis2mod_pybamm.cli import _life_run
from eis2mod_pybamm.cli.main import main
from eis2mod_pybamm.pack.file import read_pack_alone, read_pack_file

pytestmark = pytest.mark.filterwarnings("default::eis2mod_pybamm.Eis2modWarning")

EXAMPLES = Path(__file__).parents[2] / "examples" / "life"
TIME_S = np.arange(0.0, 86401, 900)
DAY_A = np.select([TIME_S == 0, TIME_S <= 3600, TIME_S <= 10800], [0.0, 1.0, -0.5])
PACK = """model = "cell.json"
[pack]
series = 2
parallel = 2
capacity_spread = 0.02
temperature_gradient_k = 6
[load]
profile = "day.csv"
scale = 2
soc0 = 0.8
"""
LIFE = '[life]\nlaw = "life.json"\nyears = 0.5\n'


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("life")
    full_cell().save(folder / "cell.json")
    pd.DataFrame({"time_s": TIME_S, "current_a": DAY_A}).to_csv(folder / "day.csv", index=False)
    table = shutil.copy(EXAMPLES / "check_ups.csv", folder)
    assert main(["life", "fit", table, "-o", str(folder / "life.json")]) == 0
    return folder


@pytest.fixture
def run(fitted, tmp_path, monkeypatch, capsys):
    """Runs a command among cell.json, day.csv, life.json and the given pack.toml."""
    shutil.copytree(fitted, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def command(line, toml=PACK + LIFE):
        Path("pack.toml").write_text(toml, encoding="utf-8")
        return main(shlex.split(line)), *capsys.readouterr()

    return command


def test_the_table_of_compare_is_fitted_and_each_note_is_said_once(run):
    for number, scale in enumerate([1.0, 1.1, 1.14]):
        spectrum = TrueCell().spectrum(0.5, 25.0, scale=scale)
        ohm = spectrum.impedance_ohm
        points = {"frequency_hz": spectrum.frequency_hz, "z_real_ohm": ohm.real}
        pd.DataFrame(points | {"z_imag_ohm": ohm.imag}).to_csv(f"eis{number}.csv", index=False)
    assert run("compare eis0.csv eis1.csv eis2.csv --capacity 5,4.85,4.79 -o compared.csv")[0] == 0
    status, out, err = run("life fit compared.csv --days 0 90 180 --temperature 45 -o own.json")
    life = e2m.load_life("own.json")
    assert status == 0 and out.startswith(str(life)) and "give soc= (--soc)" in out
    assert any(note.warning for note in life.notes)
    assert all((out + err).count(note.message) == 1 for note in life.notes)
    expected = [[0, 45, 1.0], [90, 45, 0.97], [180, 45, 0.958]]
    np.testing.assert_allclose(life.check_ups[["days", "temperature_c", "soh"]], expected)
    assert life.check_ups["resistance_scale"].tolist() == pytest.approx([1, 1.1, 1.14], abs=0.01)
    assert Path("own.png").read_bytes().startswith(b"\x89PNG")
    out = run("life fit compared.csv --days 0 90 180 --temperature 45 --soc 0.5 -o own.json")[1]
    assert "All tests have soc = 0.5" in out and "is a comparison" not in out


def test_tables_of_one_cell_each_are_read_as_the_flags_say(run):
    for name, last in (("a", 4.8), ("b", 4.7)):
        Path(f"{name}.tab").write_text(f"age,left\n2,4.9\n8,{last}\n")
    flags = "--column days=age --unit days=weeks --column capacity=left --capacity 5"
    assert run(f"life fit *.tab {flags} --temperature -10,-10,25,25 -o own.json")[0] == 0
    table = e2m.load_life("own.json").check_ups.query("days > 0")
    assert table["cell"].tolist() == ["a", "a", "b", "b"]
    expected = [[14, -10, 0.98], [56, -10, 0.96], [14, 25, 0.98], [56, 25, 0.94]]
    np.testing.assert_allclose(table[["days", "temperature_c", "soh"]], expected)


def test_predictions_stand_beside_their_conditions(run):
    expected = e2m.load_life("life.json").predict(
        None, 0.5, days=[365, 730], temperature_c=25, soc=0.5
    )
    flags = "--temperature 25 --soc 0.5 --interval 0.5"
    header, _, last = run(f"life predict life.json --days 365 730 {flags}")[1].splitlines()
    shown = dict(zip(header.split(), map(float, last.split()), strict=True))
    assert (shown["days"], shown["soh_low"]) == (730, round(expected["soh_low"][1], 4))
    Path("when.csv").write_text("days\n365\n730\n")
    assert run(f"life predict life.json when.csv {flags} -o out.parquet")[0] == 0
    table = pd.read_parquet("out.parquet")
    assert table[list(expected)].equals(expected) and table["days"].tolist() == [365, 730]


def test_a_cell_s_life_is_that_of_python(run):
    flags = "--years 1 --seasons 5 --end-soh 0.98 --interval 0.8 --stride-days 100 --soc0 0.8"
    status, out, _ = run(
        f"life run cell.json day.csv --life life.json {flags} --aged-at 0.5 -o out"
    )
    settings = {"years": 1, "seasons_k": 5, "end_soh": 0.98, "interval": 0.8, "stride_days": 100}
    forecast = e2m.simulate_life("cell.json", "life.json", TIME_S, DAY_A, soc0=0.8, **settings)
    assert status == 0
    np.testing.assert_allclose(pd.read_csv("out/forecast.csv"), forecast)
    last, end = forecast.iloc[-1], np.array(forecast.end_of_life()[:3]) / 365.25
    assert f"{last.soh:.3f} (interval {last.soh_low:.3f} to {last.soh_high:.3f})" in out
    assert "comes after {:.1f} years (interval {:.1f} to {:.1f} years)".format(*end) in out
    assert "No knee" in out and "weakest" not in out
    assert e2m.load("out/aged_0.5y.json").capacity_ah == forecast.aged(years=0.5).capacity_ah


def test_a_cell_follows_an_experiment(run):
    steps = "'Discharge at 1C for 30 minutes' 'Charge at 1C for 30 minutes'"
    flags = "--period-days 2 --years 0.1 --temperature 30 --soc0 0.8 --format parquet"
    assert run(f"life run cell.json --experiment {steps} --life life.json {flags} -o out")[0] == 0
    last = pd.read_parquet("out/forecast.parquet").iloc[-1]
    assert (last.efc, last.mean_temperature_c) == pytest.approx((0.25 * 36.525, 30), rel=0.05)


ODD = """[[pack.odd_cells]]
cell = [0, 1]
resistance_scale = 1.5
[[pack.odd_cells]]
cell = [1, 0]
model = "odd's é.json"
resistance_scale = 1.2
[bms]
charge_c_rate = { -10 = 0.3, 25 = { "0.4" = 1.5, "0.8" = 0.8 } }
"""


def test_an_aged_pack_file_holds_the_pack_of_that_year(run):
    full_cell().replace(name="odd").save("odd's é.json")
    toml = PACK + ODD + LIFE
    status, out, _ = run("life run pack.toml --years 1 --aged-at 0.5 1 -o deep/out", toml)
    job = read_pack_file("pack.toml")
    forecast = e2m.simulate_life(job.pack, "life.json", job.time_s, **job.conditions, years=1)
    assert status == 0 and "is not reached" in out
    weakest = tuple(forecast[["weakest_series", "weakest_parallel"]].to_numpy()[-1].tolist())
    assert f"weakest cell   {weakest}" in out
    cells = pd.read_csv("deep/out/cells.csv").set_index(["series", "parallel"])
    np.testing.assert_allclose(cells["soh"].unstack(), forecast.cell("soh")[-1])

    aged, expected = read_pack_file("deep/out/aged_0.5y.toml"), forecast.aged(years=0.5)
    for name in ("capacity_ah", "resistance_scale"):
        assert np.array_equal(aged.pack.cell(name), expected.cell(name))
    assert aged.pack.models[aged.pack.model_index[1, 0]].name == "odd"
    assert repr(aged.conditions["bms"]) == repr(job.conditions["bms"]) and not aged.life
    assert np.array_equal(aged.conditions["current_a"], 2 * DAY_A)
    exported = read_pack_alone("deep/out/aged_1y.toml").pack
    assert np.array_equal(exported.soh, forecast.cell("soh")[-1])
    assert "has aged already" in run("life run deep/out/aged_1y.toml --life life.json -o x")[2]


def test_the_example_runs_and_its_aged_pack_too(run, demo_model):
    demo_model.save("demo.json")
    toml = (EXAMPLES / "pack.toml").read_text(encoding="utf-8")
    line = "life run pack.toml --model demo.json --years 0.1 --aged-at 0.1 -o out"
    assert run(line, toml)[::2] == (0, "")
    status, out, err = run("pack out/aged_0.1y.toml -o day")
    assert (status, err) == (0, "") and "followed the whole experiment" in out


def test_other_commands_say_that_they_leave_life_out(run):
    status, _, err = run("pack pack.toml -o out")
    assert status == 0 and "note: [life] is left out" in err
    assert any("[life] is left out" in str(note) for note in read_pack_alone("pack.toml").notes)


def test_a_study_sweeps_the_law_and_the_keys_of_life(run):
    Path("laws").mkdir()
    shutil.copy("life.json", "laws/new.json")
    sweep = '[study.sweep]\nlaw = ["laws\\new.json"]\nend_soh = [0.5, 0.99]\n'
    status, out, _ = run(
        "life run pack.toml --workers 1 -o out", PACK + "[life]\nyears = 0.5\n" + sweep
    )
    cases = pd.read_csv("out/cases.csv")
    assert status == 0 and "1 of 2 lives end" in out
    assert cases[["law", "years"]].to_numpy().tolist() == [["laws\\new.json", 0.5]] * 2
    assert np.isinf(cases["end_of_life_days"]).tolist() == [True, False]
    assert {p.name for p in Path("out").iterdir()} == {
        "cases.csv",
        "percentiles.csv",
        "report.html",
        "study.png",
    }


def test_a_model_of_blast_lite_is_taken_by_its_name(run, monkeypatch):
    line = "life run cell.json day.csv --blast Lfp_B -o out"
    monkeypatch.setitem(sys.modules, "blast.models", None)
    assert "pip install --no-deps blast-lite" in run(line)[2]
    model = type("Lfp_A", (), {"update_battery_state": None})
    monkeypatch.setitem(sys.modules, "blast.models", SimpleNamespace(Lfp_A=model, np=np))
    assert "no model 'Lfp_B'. Did you mean 'Lfp_A'?" in run(line)[2]
    assert _life_run._blast_model("Lfp_A") is model


STUDY = PACK + LIFE + "[study.sweep]\nyears = [1, 2]\n"


@pytest.mark.parametrize(
    ("line", "toml", "message"),
    [
        ("life fit check_ups.csv -o check_ups.csv", "", "is an input"),
        ("life fit check_ups.csv -o fit.png", "", "such as life.json"),
        ("life predict life.json --soc 0.5", "", "Give --days"),
        ("life predict life.json check_ups.csv -o check_ups.csv", "", "is an input"),
        ("life run cell.json day.csv -o out", "", "Give --life or --blast."),
        ("life run cell.json --life life.json -o out", "", "either a profile or --experiment"),
        ("life run cell.json day.csv --life life.json --workers 2 -o out", "", "for a pack.toml"),
        ("life run cell.json day.csv --life life.json -o day.csv", "", "is a file"),
        ("life run pack.toml -o out", PACK, "under [life]"),
        ("life run pack.toml -o out", PACK + LIFE + "season_k = 3", "Did you mean 'seasons_k'"),
        ("life run pack.toml -o out", PACK + LIFE + "end_soh = 80", "80 % is 0.8"),
        ("life run pack.toml --soc0 0 -o out", PACK + LIFE, "--soc0 is for a cell"),
        ("life run pack.toml day.csv -o out", PACK + LIFE, "A profile is for a cell"),
        ("life run pack.toml --scheduler x -o out", PACK + LIFE, "has no [study]"),
        ("life run pack.toml --years 3 -o out", STUDY, "sweeps years"),
        ("life run pack.toml --aged-at 1 -o out", STUDY, "a study has many"),
        ("pack pack.toml -o out", STUDY, "is for `eis2mod life run`"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(run, line, toml, message):
    status, _, err = run(line, toml)
    assert status == 2 and message in err
    assert not Path("out").exists()


def test_a_result_does_not_replace_an_input(run):
    shutil.copy("day.csv", "forecast.csv")
    shutil.copy("life.json", "aged_1y.json")
    assert "is an input" in run("life run cell.json forecast.csv --life life.json -o .")[2]
    Path("forecast.csv").unlink()
    assert (
        "is an input" in run("life run cell.json day.csv --life aged_1y.json --aged-at 1 -o .")[2]
    )


def test_advice_names_flags(tmp_path, capsys):
    (table := tmp_path / "a.csv").write_text("days,x\n0,1\n90,0.98\n")
    assert main(["life", "fit", str(table), "-o", str(tmp_path / "life.json")]) == 2
    assert "--column soh=HEADER" in capsys.readouterr().err
