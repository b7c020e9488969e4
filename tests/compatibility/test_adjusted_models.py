"""Models that a release calibrated and then reduced, which kept their data among the settings.

Each file in `adjusted` was saved by its release, from that release's cell.json.
"""

import gzip
import json
import pickle
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

import eis2mod_pybamm as e2m

HERE = Path(__file__).parent


@pytest.fixture(params=["1.json", "1.pickle.gz", "2.json", "2.pickle.gz"])
def saved(request, tmp_path):
    """The model after one more save, and the settings that its release wrote."""
    file = HERE / "adjusted" / f"version_{request.param}"
    model = (
        e2m.load(file)
        if file.suffix == ".json"
        else pickle.loads(gzip.decompress(file.read_bytes()))
    )
    content = json.loads(file.with_name(f"version_{request.param[0]}.json").read_text())
    return e2m.load(model.save(tmp_path / "again.json")), content


def test_its_data_move_whole_into_typed_fields(saved):
    model, content = saved
    origin, old = model.provenance, content["provenance"]["settings"]
    assert origin.release == f"0.{content['format_version']}.0"
    assert [asdict(each) for each in origin.calibration] == old.pop("calibration")
    reduction = old.pop("reduction")
    assert origin.reduction.dt_s == reduction["dt_s"]
    for new, cost in zip(origin.reduction.errors, reduction["errors"], strict=True):
        assert asdict(new) == {"discharge_rmse_mv": None} | cost
    noise = model.filter_noise and {
        k: np.array(v).tolist() for k, v in vars(model.filter_noise).items()
    }
    assert noise == old.pop("filter_noise", None)
    assert dict(origin.settings) == old


def test_a_program_still_finds_the_scores_among_the_settings(saved):
    model, content = saved
    old = content["provenance"]["settings"]
    settings = pickle.loads(pickle.dumps(model)).provenance.settings
    assert "reduction" in settings and "other" not in settings and settings.get("other", 5) == 5
    with pytest.warns(DeprecationWarning, match="provenance.calibration"):
        assert settings["calibration"] == settings.get("calibration") == old["calibration"]
    with pytest.warns(DeprecationWarning, match="provenance.reduction"):
        assert settings["reduction"]["errors"][0].items() >= old["reduction"]["errors"][0].items()


def test_the_filter_estimates_as_it_did_in_version_2():
    cell, time = e2m.load(HERE / "version_2" / "cell.json"), np.arange(600.0)
    current = np.where(time > 10, 3 + 4 * np.sin(time / 20), 0)
    log = e2m.simulate(
        cell.replace(r0_ohm=1.2 * cell.r0_ohm), time, current, temperature_c=10, soc0=0.7
    )
    last = e2m.estimate_soc(HERE / "adjusted" / "version_2.json", log, 0.5).iloc[-1]
    assert (last.soc, last.soc_sd) == pytest.approx((0.60204212, 0.00883599), abs=1e-7)


def test_a_user_s_own_settings_stay_where_they_are(tmp_path):
    content = json.loads((HERE / "version_2" / "cell.json").read_text())
    own = {"calibration": "rig 4, in May", "reduction": 0.5}
    content["provenance"] |= {"method": "given", "settings": own}
    (tmp_path / "cell.json").write_text(json.dumps(content))
    assert e2m.load(tmp_path / "cell.json").provenance.settings == own
