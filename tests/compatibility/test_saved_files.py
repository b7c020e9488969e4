"""A file that a release saved opens, whole."""

import gzip
import json
import pickle
import shutil
from pathlib import Path

import pybamm
import pytest
import releases
from releases import recorded
from versions import is_older, needs

import eis2mod_pybamm as e2m
from eis2mod_pybamm.export.pybamm.values import CellParameterValues
from eis2mod_pybamm.model.file import FORMAT_VERSION

pytestmark = pytest.mark.filterwarnings("ignore::eis2mod_pybamm.Eis2modWarning")

HERE = Path(__file__).parent


def unpacked(release, name):
    return gzip.decompress((release / f"{name}.gz").read_bytes())


def test_each_format_version_has_a_file():
    versions = [recorded(folder, "cell")["format_version"] for folder in HERE.glob("version_*")]
    assert sorted(versions) == list(range(1, FORMAT_VERSION + 1))


@pytest.mark.parametrize("name", releases.RELEASED)
def test_released_records_never_change(name):
    with pytest.raises(SystemExit, match="is released"):
        releases.record(HERE / name)
    assert releases.checksum(HERE / name) == releases.RELEASED[name]


def test_a_model_opens_whole(release, model, tmp_path):
    original = recorded(release, "cell")
    saved = json.loads(model.save(tmp_path / "again.json").read_text())
    del original["written_by"], original["format_version"]
    if "release" not in (origin := original["provenance"]):  # as version 3 holds the same
        origin["reduction"] = reduction = origin["settings"].pop("reduction")
        reduction["errors"] = [each | {"discharge_rmse_mv": None} for each in reduction["errors"]]
        origin |= {"release": f"0.{release.name.removeprefix('version_')}.0", "calibration": []}
        unknown = {"pulse_a": None, "long_load_a": None, "tests": []}
        original["measured"] = [each | unknown for each in original["measured"]]
        origin["leads"] = {"cycler_ohm": 0, "potentiostat_ohm": 0}
        origin |= {"rigs": [], "has_stated_entropic": False}
        original["thermal"]["core_to_surface_k_per_w"] = 0
        if original.get("uncertainty"):
            original["uncertainty"] |= {"tested_share": 1, "tested_v": 0}
    assert {key: saved[key] for key in original} == original


def test_version_1_gives_the_results_that_it_gave_on_release():
    model = e2m.load(HERE / "version_1" / "cell.json")
    frame = e2m.simulate(model, [0, 1, 30, 600, 700], [0, 10, 5, -2, 0], ambient_c=0, soc0=0.6)
    assert frame.voltage_v.tolist() == pytest.approx(
        [3.849271, 3.4503886, 3.4994691, 4.1626276, 3.9557799], abs=1e-6
    )
    assert frame.temperature_c.iloc[-1] == pytest.approx(5.182798, abs=1e-5)


def test_a_pickled_model_is_the_model_of_the_file(release, model, tmp_path):
    pickled = pickle.loads(unpacked(release, "cell.pickle"))
    assert (
        pickled.save(tmp_path / "a.json").read_text() == model.save(tmp_path / "b.json").read_text()
    )
    assert releases.other_results(pickled) == releases.other_results(model)


@pytest.mark.parametrize(
    ("kind", "saved"),
    [
        *(("full", saved) for saved in ("model and values", "model", "values", "pickle")),
        *(("stock", saved) for saved in ("values", "pickle")),
    ],
)
def test_an_exported_pybamm_model_runs_as_it_did(release, model, kind, saved):
    expected = recorded(release, "pybamm_experiments")
    if is_older("pybamm", "26.6" if saved == "values" else "26.12"):
        pytest.skip("this PyBaMM does not read the format of a later one")
    thevenin, values = e2m.to_pybamm(model, stock=kind == "stock", temperature_c=10)
    if "model" in saved:
        content = json.loads(unpacked(release, f"pybamm_{kind}_model.json"))
        thevenin = pybamm.BaseModel.from_json(content)
    if "values" in saved:
        content = json.loads(unpacked(release, f"pybamm_{kind}_values.json"))
        values = pybamm.ParameterValues.from_json(content)
    if saved == "pickle":
        if pybamm.__version__ != expected["pybamm_version"]:
            pytest.skip("PyBaMM's own classes unpickle only in the version that pickled them")
        thevenin, values = pickle.loads(unpacked(release, f"pybamm_{kind}.pickle"))
    assert releases.experiment_voltage(thevenin, values) == pytest.approx(expected[kind], abs=1e-6)


@needs("pybamm", "26.12", "The format of these files")
def test_saved_values_run_a_new_thermal_model(release, model):
    thevenin, own = e2m.to_pybamm(model, thermal=True, temperature_c=10)
    content = json.loads(unpacked(release, "pybamm_full_values.json"))
    saved = releases.experiment_voltage(thevenin, pybamm.ParameterValues.from_json(content))
    assert saved == pytest.approx(releases.experiment_voltage(thevenin, own), abs=1e-6)


def test_a_pybamm_model_made_from_the_file_runs_as_it_did(release, model):
    expected = recorded(release, "pybamm_experiments")
    for kind in ("full", "stock"):
        pair = e2m.to_pybamm(model, stock=kind == "stock", temperature_c=10)
        assert releases.experiment_voltage(*pair) == pytest.approx(expected[kind], abs=1e-6)


@needs("pybamm", "26.12", "The format of these files")
def test_stock_keys_act_on_a_saved_model_and_values(release, model):
    content = json.loads(unpacked(release, "pybamm_full_values.json"))
    saved = (
        pybamm.BaseModel.from_json(json.loads(unpacked(release, "pybamm_full_model.json"))),
        CellParameterValues(pybamm.ParameterValues.from_json(content)),
    )
    thevenin, values = e2m.to_pybamm(model, temperature_c=10)
    title = model.branches[1].title
    values.update({f"{title} resistance [Ohm]": 0.02, f"{title} time constant [s]": 300.0})
    saved[1].update({"R2 [Ohm]": 0.02, "C2 [F]": 15000.0})
    expected = releases.experiment_voltage(thevenin, values)
    assert releases.experiment_voltage(*saved) == pytest.approx(expected, abs=1e-6)
    saved[1]["Element-2 initial overpotential [V]"] = 0.01
    if release.name == "version_1":  # its models start each branch at zero
        with pytest.raises(e2m.Eis2modError, match="Call to_pybamm again"):
            releases.experiment_voltage(*saved)
    else:
        values["Element-2 initial overpotential [V]"] = 0.01
        started = releases.experiment_voltage(thevenin, values)
        assert started != pytest.approx(expected, abs=1e-3)
        assert releases.experiment_voltage(*saved) == pytest.approx(started, abs=1e-6)


def test_a_study_goes_on_from_its_checkpoint(release, model, tmp_path):
    checkpoint = Path(shutil.copy(release / "study.jsonl", tmp_path))
    *kept, _ = checkpoint.read_text().splitlines(keepends=True)
    checkpoint.write_text("".join(kept))
    resumed = releases.study(model, checkpoint).cases
    lines = checkpoint.read_text().splitlines(keepends=True)
    assert lines[:-1] == kept  # only the missing case ran
    afresh = releases.study(model, None).cases
    assert resumed["energy_wh"].tolist() == pytest.approx(afresh["energy_wh"].tolist(), rel=1e-7)


def opened_whole(load, release, name, folder):
    """What the release saved under this name. Saved again, it must still hold all that it did."""
    opened, original = load(release / f"{name}.json"), recorded(release, name)
    saved = json.loads(opened.save(folder / "again.json").read_text())
    del original["written_by"], original["format_version"]
    assert {key: saved[key] for key in original} == original
    return opened


def test_a_health_estimator_opens_whole_and_estimates_as_it_did(release, tmp_path):
    if not (release / "health.json").exists():
        pytest.skip("this release saved no health estimator")
    health = opened_whole(e2m.load_health, release, "health", tmp_path)
    found = releases.health_estimates(health)
    for name, values in recorded(release, "health_estimates").items():
        assert found[name] == pytest.approx(values, abs=1e-4), name  # a hundredth of a point


@pytest.mark.filterwarnings("ignore::eis2mod_pybamm.RangeWarning")
def test_a_law_of_fade_opens_whole_and_its_study_goes_on(release, tmp_path):
    if not (release / "life.json").exists():
        pytest.skip("this release saved no law of fade")
    life = opened_whole(e2m.load_life, release, "life", tmp_path)
    found = releases.life_predictions(life)
    for name, values in recorded(release, "life_predictions").items():
        assert found[name] == pytest.approx(values, abs=1e-6), name

    header, first, second = (release / "life_study.jsonl").read_text().splitlines()
    (tmp_path / "cases.jsonl").write_text(f"{header}\n{first}\n")
    cases = releases.life_study(
        e2m.load(release / "cell.json"), life, tmp_path / "cases.jsonl"
    ).cases
    assert len((tmp_path / "cases.jsonl").read_text().splitlines()) == 3
    for entry in map(json.loads, (first, second)):
        assert cases["soh"][entry["case"]] == pytest.approx(entry["result"]["soh"], abs=1e-3)
