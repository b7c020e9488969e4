import hashlib
import json
import os
import pickle
from dataclasses import fields

import numpy as np
import pytest
from cells import full_cell, linear_cell
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator

import eis2mod_pybamm as e2m

MODEL = full_cell()


def test_impedance_has_its_closed_form():
    s = 2j * np.pi * np.array([1e-4, 0.1, 100.0])
    expected = 0.015 + 0.01 / (1 + 2 * s) + 0.02 / (1 + 50 * s) + 1 / (7200 * s)
    assert linear_cell().impedance(s.imag / 2 / np.pi) == pytest.approx(expected)


@given(soc=st.floats(-0.5, 1.5), celsius=st.floats(-80, 120))
def test_lookup_is_bilinear_and_clamped(soc, celsius):
    reference = RegularGridInterpolator((MODEL.soc, MODEL.temperature_c), MODEL.r0_ohm)
    inside = np.clip(soc, -0.03, 1.03), np.clip(celsius, -25, 55)
    assert MODEL.lookup(MODEL.r0_ohm, soc, celsius) == pytest.approx(reference(inside))


@given(soc=st.floats(0, 1), celsius=st.floats(-60, 90))
def test_the_impedance_is_passive_everywhere(soc, celsius):
    impedance = MODEL.impedance(np.logspace(-6, 6, 25), soc, celsius)
    assert (impedance.real > 0).all()
    assert (impedance.imag < 0).all()


def test_tables_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        MODEL.branches[0].tau_s[0, 0] = 1.0


def test_print_shows_the_circuit_and_its_meaning():
    text = str(MODEL)
    assert "OCV -- R0 -- Contact (1 RC) -- SEI (1 RC) -- Charge transfer (3 RC)" in text
    assert "surface film" in text
    assert "Butler-Volmer" in text


def test_a_name_stays_text_in_a_notebook():
    assert "&lt;script&gt;" in linear_cell(name="<script>")._repr_html_()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"ocv_v": [[4, 4], [3, 3]]}, "must rise"),
        ({"r0_ohm": -1}, "above zero"),
        ({"r0_ohm": np.ones(3)}, "shape"),
        ({"soc": [1, 0]}, "strictly rising"),
        ({"capacity_ah": np.nan}, "NaN"),
    ],
)
def test_an_impossible_model_is_refused(changes, cause):
    with pytest.raises(e2m.Eis2modError, match=cause):
        linear_cell(**changes)


def assert_same(one, other):
    for each in fields(one):
        a, b = getattr(one, each.name), getattr(other, each.name)
        if each.name == "branches":
            for pair in zip(a, b, strict=True):
                assert_same(*pair)
        else:
            assert np.array_equal(a, b) if isinstance(a, np.ndarray) else a == b, each.name


def test_a_model_survives_its_file_and_pickle_exactly(tmp_path, demo_model):
    for model in (full_cell(name='Zelle "ä" 電池'), demo_model, e2m.reduce(demo_model, 1)):
        assert_same(e2m.load(model.save(tmp_path / "cell.json")), model)
        assert_same(pickle.loads(pickle.dumps(model)), model)


def test_the_file_records_inputs_settings_and_ranges(tmp_path, demo_model):
    content = json.loads(demo_model.save(tmp_path / "cell.json").read_text())
    recorded = {each["path"]: each["sha256"] for each in content["provenance"]["inputs"]}
    folder = e2m.demo_campaign().parent
    assert len(recorded) == 33
    assert all(
        hashlib.sha256((folder / p).read_bytes()).hexdigest() == h for p, h in recorded.items()
    )
    assert content["provenance"]["settings"]["regularisation"] == "evidence"
    assert [each["temperature_c"] for each in content["measured"]] == [-10, 5, 20, 35]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[: len(text) // 2], "damaged.*line"),
        (lambda text: "", "damaged"),
        (lambda text: "[1, 2]", "no model file"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 2'), "newer release"),
        (
            lambda text: text.replace('"format_version": 1', '"format_version": "a"'),
            "format_version",
        ),
        (lambda text: text.replace('"r0_ohm"', '"r0_ohms"'), "Did you mean 'r0_ohm'"),
        (lambda text: text.replace('"thermal": null,', ""), "'thermal' is missing"),
        (lambda text: text.replace("[0.015, 0.015]", "[0.015]", 1), "r0_ohm"),
        (lambda text: text.replace("[0.015, 0.015]", "[0.015, NaN]", 1), "r0_ohm is NaN"),
        (lambda text: text.replace('"capacity_ah": 2.0', '"capacity_ah": "two"'), "capacity_ah"),
        (lambda text: text.replace('"diffusion_1"', '"a b"'), "letters, digits"),
    ],
)
def test_a_damaged_or_newer_file_names_the_cause(tmp_path, damage, cause):
    path = linear_cell().save(tmp_path / "cell.json")
    path.write_text(damage(path.read_text()))
    with pytest.raises(e2m.Eis2modError, match=f"cell.json.*{cause}"):
        e2m.load(path)


def test_a_failed_save_leaves_the_earlier_file_whole(tmp_path, monkeypatch):
    path = linear_cell().save(tmp_path / "cell.json")
    earlier = path.read_bytes()

    def disk_full(self, text, **_):
        self.write_bytes(text[:100].encode())
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(type(path), "write_text", disk_full)
    with pytest.raises(e2m.Eis2modError, match="No space left"):
        MODEL.save(path)
    assert path.read_bytes() == earlier
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs links and named pipes")
def test_saving_writes_through_a_link_and_never_over_a_pipe(tmp_path):
    link, pipe = tmp_path / "link.json", tmp_path / "pipe.json"
    link.symlink_to(linear_cell().save(tmp_path / "real.json"))
    MODEL.save(link)
    assert (link.is_symlink(), e2m.load(tmp_path / "real.json").name) == (True, MODEL.name)
    os.mkfifo(pipe)
    with pytest.raises(e2m.Eis2modError, match="device or a pipe"):
        MODEL.save(pipe)
