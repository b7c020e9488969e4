import dataclasses
import warnings

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright
from report.browsing import CHROMIUM, NO_CHROMIUM

import eis2mod_pybamm as e2m


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip(NO_CHROMIUM)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-quic"])


@pytest.fixture(scope="session")
def campaign():
    return e2m.read_campaign(e2m.demo_campaign())


@pytest.fixture(scope="session")
def analysis(campaign):
    return e2m.analyse(campaign)


@pytest.fixture(scope="session")
def score(analysis):
    log = e2m.demo_campaign().parent / "profiles" / "driving_20C_soc050.csv"
    return e2m.validate(analysis.model, log)


@pytest.fixture(scope="session")
def score_with_error():
    """A score whose log is the model's own voltage less a known error."""

    def make(model, time_s, current_a, error_v, source="log.csv", temperature_c=20.0):
        with warnings.catch_warnings(action="ignore", category=e2m.RangeWarning):
            log = e2m.simulate(model, time_s, current_a, temperature_c=temperature_c, soc0=0.8)
            log = pd.DataFrame(log[["time_s", "current_a", "voltage_v", "temperature_c"]])
            log["voltage_v"] -= error_v
            log.attrs["source"] = source
            return e2m.validate(model, log, soc0=0.8)

    return make


@pytest.fixture(scope="session")
def sparse_analysis(campaign):
    """Two good spectra at one temperature, two bad ones, and an OCV table with no branches."""
    good = [each for each in campaign.spectra if each.temperature_c == 20]
    short = dataclasses.replace(
        good[1],
        frequency_hz=good[1].frequency_hz[:5],
        impedance_ohm=good[1].impedance_ohm[:5],
        temperature_c=45.0,
        source="aborted <b>Zelle & 電池</b>.csv",
    )
    flipped = dataclasses.replace(
        good[3], impedance_ohm=100 * good[3].impedance_ohm.conj(), source="flipped $x^$.csv"
    )
    soc = np.linspace(0, 1, 21)
    table = e2m.OcvTable(soc, 3.0 + 1.2 * np.sqrt(soc), 20.0)
    return e2m.analyse(
        dataclasses.replace(
            campaign,
            name='<i>R&D</i> {{ cell }} "A" $5',
            spectra=(good[2], good[4], short, flipped),
            ocv=(table,),
        )
    )


@pytest.fixture(scope="session")
def demo_report(analysis, score, tmp_path_factory):
    return e2m.write_report(analysis, tmp_path_factory.mktemp("demo") / "r.html", scores=[score])
