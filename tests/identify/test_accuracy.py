"""The accuracy that we stand by, in mV of mean RMSE, on logs that no build has seen."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from campaigns import process_ohm

import eis2mod_pybamm as e2m

pytestmark = pytest.mark.filterwarnings("ignore::eis2mod_pybamm.RangeWarning")


def panasonic_logs(data, folder, *, calibration=False):
    paths = sorted((data / "panasonic_18650pf").glob(f"{folder}degC/Drive*/*.mat"))
    return [path for path in paths if ("Cycle_1" in path.name) == calibration]


def mean_rmse(model, logs, soc0=None):
    assert logs
    return np.mean([e2m.validate(model, log, soc0).rmse_mv for log in logs])


def indexed_logs(folder, kind):
    index = pd.read_csv(folder / "profiles" / "index.csv")
    return [folder / file for file in index.file[index.kind == kind]]


def test_panasonic(data, panasonic_model, panasonic_paper_model):
    assert mean_rmse(panasonic_paper_model, panasonic_logs(data, "25"), 1.0) <= 50
    for folder, limit in {"25": 33, "10": 47, "0": 88, "-10": 70, "-20": 105}.items():
        assert mean_rmse(panasonic_model, panasonic_logs(data, folder), 1.0) <= limit, folder
    for folder, limit in {"10": 35, "-20": 62}.items():
        rising = list((data / "panasonic_18650pf").glob(f"{folder}degC Trise/*.mat"))
        assert mean_rmse(panasonic_model, rising, 1.0) <= limit, folder


def test_panasonic_calibrated(data, panasonic_model):
    limits = {"25": 22, "10": 28, "0": 75, "-10": 46, "-20": 52}
    logs = [log for folder in limits for log in panasonic_logs(data, folder, calibration=True)]
    tuned = e2m.calibrate(panasonic_model, logs, soc0=1.0)
    for folder, limit in limits.items():
        assert mean_rmse(tuned, panasonic_logs(data, folder), 1.0) <= limit, folder
    (us06,) = [path for path in panasonic_logs(data, "25") if "US06" in path.name]
    assert e2m.validate(tuned, us06, 1.0, ambient_c=25).temperature_rmse_k <= 1.0


def test_ecker(data, ecker_model):
    folder = data / "dfn_ecker2015"
    paper = e2m.build(folder / "campaign.toml", method="paper")
    for kind, limit in {"dynamic": 18, "driving": 18, "discharge 0.1C": 13}.items():
        assert mean_rmse(paper, indexed_logs(folder, kind)) <= limit, kind
    for kind, limit in {
        "dynamic": 9.5,
        "driving": 7.5,
        "discharge 0.1C": 5,
        "discharge 1C": 25,
    }.items():
        assert mean_rmse(ecker_model, indexed_logs(folder, kind)) <= limit, kind
    assert not ecker_model.has_hysteresis


def test_three_branches_follow_the_full_model(data, ecker_model):
    small = e2m.reduce(ecker_model, branches=3)
    for soc in (25, 50, 75):
        log = data / "dfn_ecker2015" / "profiles" / f"driving_20C_{soc}.csv"
        full, reduced = (e2m.validate(model, log).frame.voltage_v for model in (ecker_model, small))
        assert 1e3 * np.sqrt(np.mean((full - reduced) ** 2)) <= 5


def test_lfp(data, lfp_model):
    assert mean_rmse(lfp_model, [data / "lfp_26650" / "udds.csv"], 1.0) <= 18
    assert lfp_model.has_hysteresis


@pytest.mark.parametrize("parameter_set", ["Chen2020", "Ai2020"], ids=["NMC811", "LCO"])
def test_short_and_capacitive_spectra_of_a_virtual_cell_give_one_tail(tmp_path, parameter_set):
    path = e2m.virtual_cell(
        parameter_set, tmp_path / "cell", temperatures_c=[25], physics="SPMe",
        frequency_min_hz=1e-4, logs=["steps", "driving"], log_socs=[0.5],
    )  # fmt: skip
    whole = e2m.read_campaign(path)

    def down_to_10_mhz(spectrum):
        band = spectrum.frequency_hz > 0.0099
        return replace(
            spectrum,
            frequency_hz=spectrum.frequency_hz[band],
            impedance_ohm=spectrum.impedance_ohm[band],
        )

    short = replace(whole, spectra=tuple(map(down_to_10_mhz, whole.spectra)))
    models = [e2m.build(campaign) for campaign in (whole, short)]
    assert process_ohm(models[1], "diffusion") == pytest.approx(
        process_ohm(models[0], "diffusion"), rel=0.15
    )
    for model in models:
        assert not model.has_hysteresis
        for kind, papers_own_cell in {"steps": 21.0, "driving": 12.2}.items():
            assert mean_rmse(model, indexed_logs(path.parent, kind)) < papers_own_cell
