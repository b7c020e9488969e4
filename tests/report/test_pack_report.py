"""The reports on a pack's run, a study and a life, against the numbers that they come from."""

import base64
import dataclasses
import warnings
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cells import full_cell
from report.browsing import DESKTOP, LAYOUT, PHONE, opened, unfold
from report.pages import Page

import eis2mod_pybamm as e2m
from eis2mod_pybamm.cli.main import main
from eis2mod_pybamm.pack import engine
from eis2mod_pybamm.pack.conditions import conditions_of
from eis2mod_pybamm.pack.recording import Snapshots

pytestmark = pytest.mark.filterwarnings("ignore::eis2mod_pybamm.Eis2modWarning")

HOSTILE = "</script><img src=x> {{ 1 }} $x^$"
CELL = full_cell()
ONE_C = 2 * CELL.nominal_capacity_ah
UNLIKE = {"capacity_spread": 0.03, "resistance_spread": 0.1}
PACK = e2m.Pack(CELL, 6, 2, **UNLIKE, groups_per_module=3, conductance_w_per_k=0.05)
TIME = np.arange(0.0, 3000.0)
TOML = 'model = "cell.json"\n[pack]\nseries = 2\nparallel = 2\ncapacity_spread = 0.02\n'
LOAD = "rail_ohm = 0.001\n[load]\ncurrent_a = 3\nduration_s = 900\nsoc0 = 0.5\n"


def fading(days, temperature_c):
    return 1 - 4e-4 * temperature_c * days**0.5, 1 + 1e-3 * days


def numbers(page, index):
    """One of the page's arrays, unpacked without its script."""
    planes = np.frombuffer(zlib.decompress(base64.b64decode(page.data["numbers"])), np.uint8)
    steps = planes.reshape(4, -1).T.copy().view("<u4").ravel()
    ends = np.cumsum([0, *page.data["lengths"]])
    return np.cumsum(steps, dtype="<u4").view("<f4")[ends[index] : ends[index + 1]]


def charts(page, title):
    return page.figure(title)["views"][0]["charts"]


def series(page, chart, key, part="y"):
    return numbers(page, next(each for each in chart["series"] if each.get("key") == key)[part])


def tiles(page, chart):
    return numbers(page, chart["heat_map"]["values"]).reshape(chart["heat_map"]["shape"][::-1]).T


@pytest.fixture(scope="module")
def subjects():
    named = dataclasses.replace(PACK, model=CELL.replace(name=HOSTILE), wiring="strings")
    faults = [
        {"kind": "short", "cell": (4, 1), "time_s": 100.5, "resistance_ohm": 5},
        {"kind": "open", "cell": (1, 0), "time_s": 600},
    ]
    bms = e2m.Bms(temperature_max_c=27, discharge_c_rate=1.5)
    load, stop = np.where(TIME < 1500, 2 * ONE_C, 0), {"stop_at_limits": True, "soc0": 0.6}
    graded = dataclasses.replace(PACK, temperature_gradient_k=10)
    stored = {"time_s": [0, 86400], "current_a": 0.0, "soc0": 0.5, "years": 1, "end_soh": 0.9}
    sweep = {"temperature_c": {HOSTILE: 10, "warm": 30}}
    with warnings.catch_warnings(action="ignore"):
        return {
            "limited": PACK.simulate(TIME, load, ambient_c=25, bms=bms),
            "faulty": named.simulate(TIME, ONE_C, ambient_c=25, faults=faults, **stop),
            "plain": PACK.simulate(1.7e9 + TIME[:100], power_w=50.0),
            "one cell": e2m.Pack(CELL).simulate(TIME[:50], 1.0, ambient_c=25),
            "one row": PACK.simulate([0.0], 1.0, ambient_c=25, bms=bms),
            "study": PACK.study(TIME[::10], ONE_C, soc0=0.5, samples=5, sweep=sweep, workers=1),
            "life": e2m.simulate_life(graded, fading, **stored),
            "cell's life": e2m.simulate_life(CELL, fading, **stored),
            "lives": e2m.study_life(PACK, fading, **stored, sweep=sweep, workers=1),
        }


@pytest.fixture(scope="module")
def files(subjects, tmp_path_factory):
    folder = tmp_path_factory.mktemp("packs")
    return {
        name: e2m.write_report(each, folder / f"{n}.html")
        for n, (name, each) in enumerate(subjects.items())
    }


@pytest.fixture
def page_of(tmp_path):
    return lambda subject: Page(e2m.write_report(subject, tmp_path / "report.html"))


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs a command on a pack.toml, and gives its page and the warnings that it printed."""
    monkeypatch.chdir(tmp_path)
    CELL.save("cell.json")

    def run(text, *words):
        Path("pack.toml").write_text(text)
        with warnings.catch_warnings(action="always", category=e2m.Eis2modWarning):
            assert main([*words, "pack.toml", "-o", "out"]) == 0
        lines = capsys.readouterr().err.splitlines()
        printed = [line[9:] for line in lines if line.startswith("warning: ")]
        return Page(Path("out/report.html")), printed

    return run


def test_each_limit_has_its_time_what_it_withheld_and_its_cell(subjects, files):
    run, page, withheld = subjects["limited"], Page(files["limited"]), 0.0
    names = {"temperature_max": "Highest temperature", "discharge_current": "Discharge current"}
    for limit, name in names.items():
        rows = run.frame[
            (run.frame["limited_by"] == limit) & (run.frame["time_s"] > 0)
        ]  # each lasts 1 s
        _, held, charge, cell = page.row(name)
        seconds = float(held.split()[0]) * {"s": 1, "min": 60}[held.split()[1]]
        assert seconds == pytest.approx(len(rows), rel=0.005)
        ah = (2 * ONE_C - rows["current_a"]).sum() / 3600
        assert float(charge.removesuffix(" Ah")) == pytest.approx(ah, rel=0.005)
        s, p = rows.value_counts(["limiting_series", "limiting_parallel"]).idxmax()
        assert cell.startswith(f"({s}, {p}): group {s}, position {p}, module {s // 3}, for")
        withheld += ah
    assert withheld == pytest.approx(run.summary["unmet_ah"])
    load = charts(page, "Load and voltage")[0]
    assert series(page, load, "Asked").max() == pytest.approx(2 * ONE_C, rel=1e-5)
    shaded = series(page, load, name, "x")[series(page, load, name) > 0]
    assert 60 * shaded.max() == pytest.approx(rows["time_s"].max(), abs=0.1)


@pytest.mark.parametrize("name", ["limited", "faulty"])
def test_the_maps_hold_the_cells_traces_on_one_scale(subjects, files, name):
    run, page = subjects[name], Page(files[name])
    celsius, maps = run.cell("temperature_c"), charts(page, "The temperature map")
    row, s, p = np.unravel_index(celsius.argmax(), celsius.shape)
    hottest = next(each for each in maps if each["title"].startswith("The hottest"))
    assert tiles(page, hottest) == pytest.approx(celsius[row], abs=1e-3)
    assert tiles(page, maps[-1]) == pytest.approx(celsius[-1], abs=1e-3)
    assert len({tuple(each["heat_map"]["range"]) for each in maps}) == 1 < len(maps)
    assert f"{celsius.max():.1f} °C Cell ({s}, {p})" in page.text["verdict"]
    soc = tiles(page, charts(page, "The SoC at the end")[0])
    assert soc == pytest.approx(run.cell("soc")[-1], abs=1e-5)
    course = tiles(page, charts(page, "Temperature along the pack")[0])
    rows = np.searchsorted(run.cell_time_s, np.linspace(0, run.cell_time_s[-1], len(course)))
    # A column shows the moments nearest to it, of over 100. A row lasts 1 s.
    drift = np.abs(np.diff(celsius, axis=0)).max() * (len(celsius) / 198 + 1)
    assert course == pytest.approx(celsius[rows].max(axis=2), abs=drift)
    assert course.max() == pytest.approx(celsius.max(), abs=1e-3)


def test_the_modules_are_those_of_the_run(subjects, files):
    modules = subjects["faulty"].modules.groupby(["module", "string"])["cell_temperature_max_c"]
    rows = [row for row in Page(files["faulty"]).rows if len(row) == 5]
    shown = {(int(row[0]), int(row[1])): float(row[2]) for row in rows}
    assert shown == pytest.approx(modules.max().to_dict(), abs=0.06)


def test_a_stop_names_its_cell_and_faults_are_listed(subjects, files):
    (s, p), page = subjects["faulty"].stop.cell, Page(files["faulty"])
    assert (
        f"The cell is ({s}, {p}): string {p}, position {s}, module {s // 3}."
        in page.text["verdict"]
    )
    assert "count from 0" in page.text["verdict"]
    assert page.row("short")[1:] == ["(4, 1): string 1, position 4, module 1", "1.675 min", "5"]


def test_an_experiment_names_the_cell_that_ended_its_last_step(page_of):
    pack = e2m.Pack(CELL, 4, 1, odd_cells=[{"cell": (2, 0), "capacity_scale": 0.7}])
    steps = ["Rest for 1 minute", "Discharge at 1C until 3.4 V"]
    page = page_of(e2m.run_experiment(pack, steps))
    assert "ended by a cell's voltage. The cell is (2, 0)" in page.text["verdict"]
    assert page.row("0: Rest for 1 minute")[2:4] == ["60 s", "its duration"]


def test_what_was_not_simulated_is_said(files):
    page = Page(files["plain"])
    assert "no BMS" in page.text["verdict"]
    assert "Not simulated" in page.text["verdict"]
    assert "The temperature map" not in page.pictures
    power = charts(page, "Load and voltage")[1]
    assert set(series(page, power, "Asked")) == {50.0}
    assert series(page, power, "Delivered", "x").max() == 99  # for all the clock's 1.7e9 s
    assert "no spread and no map" in Page(files["one cell"]).text["cells"]


def test_a_long_run_makes_a_small_page_that_keeps_its_peak(page_of, files, tmp_path):
    time_s = np.arange(200_000.0)
    load = 0.5 * np.sin(time_s / 500) + 40.0 * (time_s == 123_457)
    run = PACK.simulate(time_s, load, ambient_c=25, soc0=0.5, record=())
    page = page_of(run)
    assert (tmp_path / "report.html").stat().st_size < files["one row"].stat().st_size + 200_000
    current = charts(page, "The spread over the cells")[0]
    peak = series(page, current, "Lowest to highest").max()
    assert peak == pytest.approx(run.frame["cell_current_max_a"].max(), rel=1e-5)
    hottest = charts(page, "The temperature map")[0]["heat_map"]["range"][1]
    assert hottest == pytest.approx(run.summary["peak_temperature_c"])


@pytest.mark.parametrize("threads", [1, 2])
def test_snapshots_are_few_and_even_and_change_no_number(threads):
    steps = [("Discharge at 1C until 3.4 V", "Charge at 1C until 4 V", "Rest for 1 hour")] * 3
    faults = [{"kind": "short", "cell": (1, 1), "time_s": 64, "resistance_ohm": 500}]
    pack = dataclasses.replace(PACK, series=48, parallel=8)
    conditions = conditions_of(pack, None, experiment=steps, step_s=8, ambient_c=25, faults=faults)
    run = engine.run(pack, conditions, (), threads=threads, snapshots=Snapshots(pack.shape))
    plain = engine.run(pack, conditions, ("temperature_c",))
    assert run.frame.equals(plain.frame)
    rows, time_s = [each.row for each in run._snapshots], run.frame["time_s"].to_numpy()
    assert 100 <= len(rows) <= 202
    assert (rows[0], rows[-1]) == (0, len(time_s) - 1)
    assert np.diff(time_s[rows]).max() < time_s[-1] / 90
    kept = [each.temperature_c for each in run._snapshots]
    assert np.array_equal(kept, plain.cell("temperature_c")[rows])


def test_a_power_that_fails_leaves_the_last_whole_row_in_the_map(command):
    load = '[load]\nprofile = "load.csv"\nambient_c = 25\nstop_at_limits = true\n'
    Path("load.csv").write_text("time_s,power_w\n0,9\n100,9\n200,9\n300,1e5\n")
    page, _ = command(TOML + load, "pack", "--discharge-sign", "positive")
    assert "could not give the power at 300 s" in page.text["verdict"]
    cells = pd.read_csv("out/cells.csv")
    assert list(cells["time_s"].unique()) == [0, 200]
    soc = tiles(page, charts(page, "The SoC at the end")[0])
    assert soc.ravel() == pytest.approx(cells["soc"].tail(4), abs=1e-5)


def test_warnings_come_first_and_the_models_own_are_named(page_of):
    notes = (e2m.Note("The OCV is doubtful.", warning=True),)
    cell = CELL.replace(provenance=dataclasses.replace(CELL.provenance, notes=notes))
    with pytest.warns(e2m.Eis2modWarning) as raised:
        run = e2m.Pack(cell, 2, 1, rail_ohm=1e-3).simulate([0, 1800], CELL.capacity_ah)
    text = page_of(run).text["verdict"]
    assert len(raised) == 2
    for message in ("3 warnings", "The OCV is doubtful.", *(str(each.message) for each in raised)):
        assert text.index(message) < text.index("The run reached the end")
    assert "No warnings" not in text


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("", ["pack"]),
        ("[study]\nsamples = 2\n", ["pack"]),
        ('[life]\nlaw = "life.json"\nyears = 0.1\nperiod_days = 1\n', ["life", "run"]),
    ],
)
def test_a_commands_report_has_the_warnings_that_it_printed(command, more, words):
    if "life" in words:
        table = pd.read_csv(Path(__file__).parents[2] / "examples/life/check_ups.csv")
        e2m.fit_life(table[table["cell"] == 1]).save("life.json")
    page, printed = command(TOML + LOAD + more, *words)
    assert printed
    assert [each for each in printed if each not in " ".join(page.text["verdict"].split())] == []


def test_an_overcharge_is_a_warning_unless_the_run_is_held(page_of):
    charge = {"time_s": TIME[:900], "current_a": -2 * ONE_C, "soc0": 0.5}
    with pytest.warns(e2m.RangeWarning, match="its limits are 2.7 to 4.2 V") as raised:
        run = PACK.simulate(**charge)
    assert f"reaches {run.frame['cell_voltage_max_v'].max():.2f} V" in str(raised[-1].message)
    assert "its limits are" in page_of(run).text["verdict"]
    for held in ({"bms": e2m.Bms()}, {"stop_at_limits": True}):
        assert "its limits are" not in page_of(PACK.simulate(**charge, **held)).text["verdict"]


def test_a_cell_past_its_own_narrower_limit_is_flagged(page_of):
    odd = [{"cell": (1, 0), "model": CELL.replace(voltage_min_v=3.15)}]
    run = e2m.Pack(CELL, 2, 1, odd_cells=odd).simulate(TIME[:600:5], 6.0, soc0=0.5)
    assert CELL.voltage_min_v < run.frame["cell_voltage_min_v"].min() < 3.1
    assert "Past the models' narrowest limits: 3.15 to" in page_of(run).text["verdict"]


def test_the_headline_names_faults_and_an_emptied_pack(files, page_of):
    assert (
        "2 faults: short in cell (4, 1), open in cell (1, 0)"
        in Page(files["faulty"]).text["verdict"]
    )
    bms = e2m.Bms(soc_min=0.4)
    run = PACK.simulate(TIME, ONE_C, soc0=0.5, bms=bms)
    text = page_of(run).text["verdict"]
    assert "lowest SoC that the BMS allows" in text
    assert "lowering the load at the end" in text
    assert "at the end" not in Page(files["limited"]).text["verdict"]
    run = e2m.run_experiment(PACK, ["Discharge at 1C until 10% SoC"], soc0=0.5, bms=bms)
    assert "The BMS ended 1 step early" in page_of(run).text["verdict"]


def test_the_page_gives_the_surroundings_and_says_whose_cooling_it_is(files):
    own, chamber = Page(files["limited"]), Page(files["one cell"])
    details = own.text["details"]
    assert f"heat_capacity_j_per_k{CELL.thermal.heat_capacity_j_per_k:g}, from the" in details
    assert "ambient_c25" in details
    assert ["test chamber" in each.text["verdict"] for each in (own, chamber)] == [False, True]


def test_a_study_and_a_life_keep_their_warnings_for_the_report(page_of):
    notes = (e2m.Note("The OCV is doubtful.", warning=True),)
    swept = {
        "model": [CELL, CELL.replace(provenance=dataclasses.replace(CELL.provenance, notes=notes))]
    }
    with pytest.warns(e2m.Eis2modWarning) as raised:
        study = e2m.Pack(CELL, 2, 1).study([0, 1], power_w=1e6, samples=2, sweep=swept)
    text = page_of(study).text["verdict"]
    assert len(raised) > 1
    assert all(str(each.message) in text for each in raised)
    assert "The OCV is doubtful." in text
    assert "No warnings" in page_of(e2m.Pack(CELL, 2, 1).study([0, 1], 1.0)).text["verdict"]
    law = e2m.fit_life(Path(__file__).parents[2] / "examples/life/check_ups.csv")
    with pytest.warns(e2m.RangeWarning) as raised:
        life = e2m.simulate_life(CELL, law, [0, 86400], 0.0, temperature_c=-30, years=0.1)
    assert all(str(each.message) in page_of(life).text["verdict"] for each in raised)


def test_a_study_that_resumes_has_its_report(command, monkeypatch):
    text = TOML + LOAD + "[study]\nsamples = 3\n"
    with monkeypatch.context() as patch:
        patch.setattr(Path, "unlink", lambda *_, **__: None)  # which leaves the checkpoint
        first, _ = command(text, "pack")
    Path("out/report.html").unlink()
    monkeypatch.setattr(engine, "run", None)
    assert command(text, "pack")[0].text == first.text


def test_what_does_not_apply_is_refused(subjects, tmp_path):
    for name, given in (("limited", {"scores": [1]}), ("study", {"compared": {}})):
        with pytest.raises(e2m.Eis2modError, match="for a cell's model, not for a Pack"):
            e2m.write_report(subjects[name], tmp_path / "r.html", **given)
    with pytest.raises(e2m.Eis2modError, match="not a DataFrame"):
        e2m.write_report(subjects["life"].head(3), tmp_path / "r.html")
    assert not list(tmp_path.iterdir())


def test_the_report_never_replaces_an_input(tmp_path, capsys):
    model = CELL.save(tmp_path / "cell.json").rename(tmp_path / "report.html")
    (tmp_path / "pack.toml").write_text(TOML + LOAD)
    assert main(["pack", str(tmp_path / "pack.toml"), f"--model={model}", f"-o={tmp_path}"]) == 2
    assert "is an input" in capsys.readouterr().err


def test_a_study_gives_its_percentiles_and_endings(subjects, files):
    cases, page = subjects["study"].cases, Page(files["study"])
    warm = cases[cases["temperature_c"] == "warm"]
    rows = [row for row in page.rows if row[:1] == ["warm"]]
    assert rows[0] == ["warm", warm["stopped"].iloc[0], "5"]
    expected = np.percentile(warm["energy_wh"], [5, 50, 95])
    assert [float(row[2]) for row in rows[1:]] == pytest.approx(expected, rel=1e-3)
    assert "Peak temperature" not in page.text["verdict"]  # no thermal model ran
    assert Page(files["lives"]).row("warm") == ["warm", "the end of life", "1"]


def test_a_study_of_many_points_is_shown_key_by_key(page_of):
    sweep = {"temperature_c": np.linspace(10, 30, 8), "soc0": np.linspace(0.3, 0.9, 8)}
    page = page_of(PACK.study([0, 10], 1.0, sweep=sweep, workers=1))
    for key in sweep:
        assert len(charts(page, f"The main results by {key}")[0]["y"]["categories"]) == 8


def test_a_life_gives_its_end_and_its_weakest_cell(subjects, files):
    forecast, page = subjects["life"], Page(files["life"])
    soh = forecast.cell("soh")[-1]
    s, p = np.unravel_index(soh.argmin(), soh.shape)
    years = (0.1 / (4e-4 * 30)) ** 2 / 365.25  # the law, at the warm end's 30 °C
    assert f"comes after {years:.1f} years, at cell ({s}, {p})" in page.text["verdict"]
    assert f"SoH at the end {forecast['soh'].iloc[-1]:.3f}" in page.text["verdict"]
    assert tiles(page, charts(page, "At the end")[0]) == pytest.approx(soh, abs=1e-5)
    assert "weakest" not in Page(files["cell's life"]).text["verdict"]


@pytest.mark.parametrize(
    ("name", "device"),
    [
        *((name, PHONE) for name in ("limited", "faulty", "study", "life")),
        *((name, DESKTOP) for name in ("one cell", "one row", "lives")),
    ],
)
def test_a_browser_shows_each_page_whole_and_names_as_text(browser, files, name, device):
    with opened(browser, files[name], device) as page:
        unfold(page)
        layout = page.evaluate(LAYOUT)
        assert layout["plots"]
        assert (layout["too_wide"], layout["cut_off"], layout["blank_plots"]) == ([], 0, 0)
        assert not page.locator("img").count()
        if name in ("faulty", "study", "lives"):
            assert HOSTILE in page.locator("main").inner_text()
