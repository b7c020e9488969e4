import runpy
import sys
from pathlib import Path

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
