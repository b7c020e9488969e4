import re
import runpy
import shutil
import sys
from pathlib import Path

import pytest

import eis2mod_pybamm as e2m

EXAMPLES = Path(__file__).parents[1] / "examples"


def test_the_panasonic_example_gives_the_campaign_s_model(
    data, panasonic_model, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(
        sys, "argv", ["panasonic.py", str(data / "panasonic_18650pf"), str(tmp_path)]
    )
    runpy.run_path(str(EXAMPLES / "panasonic.py"))
    assert (
        e2m.load(tmp_path / "cell.json").stacked_tables.tolist()
        == panasonic_model.stacked_tables.tolist()
    )
    assert capsys.readouterr().out.count("mV RMSE") == 5
    assert (tmp_path / "report.html").stat().st_size < 5e6


def test_two_unlike_cells_share_their_current_as_measured(data, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["parallel_pair.py", "-o", str(tmp_path / "pair.png")])
    runpy.run_path(str(EXAMPLES / "pack" / "parallel_pair.py"), run_name="__main__")
    misses_ma = dict(re.findall(r"(C/\d+): ([\d.]+) mA", capsys.readouterr().out))
    assert float(misses_ma["C/10"]) <= 22
    assert float(misses_ma["C/4"]) <= 35
    assert (tmp_path / "pair.png").stat().st_size > 10_000


def test_the_pair_example_finds_the_split_of_two_resistors(tmp_path):
    """Made-up files: like cells of 0.2 and 0.1 ohm, in steps too short to move their SoC."""
    for name, ohm in (("151805", 0.2), ("152098", 0.1)):
        (tmp_path / f"params_cell{name}.csv").write_text(f"soc,ocv,dcr\n0,3,{ohm}\n100,4.2,{ohm}\n")
    rows = [f"{n / 10},3.6,{a},{2 * a}\n" for n, a in enumerate([0, 0, 0.1, 0.1, -0.2, 0])]
    header = "test_time_s,voltage_v,current_1,current_2\n"
    (tmp_path / "expt_c_over_4.csv").write_text(header + "".join(rows))
    table = runpy.run_path(str(EXAMPLES / "pack" / "parallel_pair.py"))["compare"](tmp_path, "C/4")
    assert table["simulated_1"].round(4).tolist() == [0, -0.1, -0.1, 0.2]


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_bms_example_finds_the_soc_in_c(demo_model, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(
        sys, "argv", ["run.py", str(tmp_path), str(demo_model.save(tmp_path / "a.json"))]
    )
    found = runpy.run_path(str(EXAMPLES / "bms" / "run.py"))["found"]
    counted, python = map(float, re.findall(r"within (\S+) points", capsys.readouterr().out))
    assert counted < 1.0
    assert python < 0.1
    assert (found.charge_w < 0).all()
    assert (found.discharge_w > 0).all()
