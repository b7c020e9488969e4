"""What `to_c` writes, and what it refuses."""

import numpy as np
import pytest
from cells import linear_cell
from firmware import STRICT, gcc

import eis2mod_pybamm as e2m
from eis2mod_pybamm.model.parts import Provenance
from eis2mod_pybamm.model.tables import regridded

CELL = linear_cell()


def test_the_user_s_text_stays_text(tmp_path):
    words = "cell_A CELL_B $header ${x} */ #error /* /*/ ???/\n\\\nGröße 電池\x00 " + "ab\\ " * 40
    record = Provenance(words, notes=(e2m.Note(f"Reduced to {words}"),))
    files = e2m.to_c(CELL.replace(name=words, provenance=record), tmp_path, "mine")
    gcc(*STRICT, "-fsyntax-only", files.source, files.selftest, cwd=tmp_path)
    for file in files:
        head, code = file.read_text(encoding="ascii").split("*/", 1)
        assert 'The cell "cell_A CELL_B $header ${x} * / #error' in head
        assert "Gr<U+00F6><U+00DF>e" in head
        assert "cell_A" not in code


def test_the_files_can_be_read(small_firmware):
    for file in small_firmware.files:
        text = file.read_text()
        assert max(map(len, text.splitlines())) <= 100
        head = " ".join(text.split("*/")[0].replace("*", "").split())
        for said in ("Reduced to 2", "positive on discharge", "was measured", "of 1 mV allowed"):
            assert said in head


@pytest.mark.parametrize(
    "prefix",
    ["", "2a", "_a", "a_", "a__b", "a b", "../a", "é", "a\n", "a" * 25, "math", "Stdint", None],
)
def test_a_prefix_that_cannot_serve_is_refused(prefix, tmp_path):
    with pytest.raises(e2m.Eis2modError, match="prefix"):
        e2m.to_c(CELL, tmp_path, prefix)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("tolerance_v", [-1e-3, 1, np.nan, "tight"])
def test_a_wrong_tolerance_is_refused(tolerance_v, tmp_path):
    with pytest.raises(e2m.Eis2modError, match="tolerance_v"):
        e2m.to_c(CELL, tmp_path, tolerance_v=tolerance_v)


def test_what_a_float_cannot_hold_is_refused(tmp_path):
    close = regridded(CELL, np.array([0, 0.5, 0.5 + 1e-9, 1]), CELL.temperature_c)
    with pytest.raises(e2m.Eis2modError, match="soc grid are so close"):
        e2m.to_c(close, tmp_path)
    with pytest.raises(e2m.Eis2modError, match="1e\\+40, which a C float cannot"):
        e2m.to_c(linear_cell([(0.01, 1e40)]), tmp_path)


def test_a_failed_run_leaves_all_earlier_files(tmp_path):
    header, source, selftest = e2m.to_c(CELL, tmp_path)
    before = header.read_bytes(), source.read_bytes()
    selftest.unlink()
    selftest.mkdir()
    with pytest.raises(e2m.Eis2modError, match="is a folder"):
        e2m.to_c(CELL.replace(name="Another"), tmp_path)
    assert (header.read_bytes(), source.read_bytes()) == before
    assert len(list(tmp_path.iterdir())) == 3


def test_the_model_s_file_is_not_replaced(tmp_path):
    path = CELL.save(tmp_path / "cell.json").rename(tmp_path / "cell.c")
    with pytest.raises(e2m.Eis2modError, match="is an input"):
        e2m.to_c(path, tmp_path)
    for no_folder in (path, tmp_path / "new.c"):
        with pytest.raises(e2m.Eis2modError, match="give a folder"):
            e2m.to_c(CELL, no_folder)
    assert list(tmp_path.iterdir()) == [path]
