"""The keys that leave a part of an entry out: `exclude`, `time_s` and `frequency_hz`."""

import numpy as np
import pytest
from readers.samples import FREQUENCY, IM, RE, said, slow_cycle_text, table

from eis2mod_pybamm import Eis2modError, read_campaign

TOP = "nominal_capacity_ah = 2\nvoltage_min_v = 3.0\nvoltage_max_v = 4.2\n"
ENTRIES = {
    "ocv": 'file = "slow/*.csv"\ntemperature_c = 25',
    "eis": 'file = "eis/*.csv"\ntemperature_c = 25\nsoc = 0.5',
    "log": 'file = "logs/*.csv"',
    "validate": 'file = "kept/*.csv"',
}
TIME = np.arange(0.0, 1000, 10)
CURRENT = 2.0 * (TIME % 200 >= 100)


@pytest.fixture
def read(save):
    for name in ("a", "b_aborted"):
        save(slow_cycle_text(), f"slow/{name}.csv")
        save(table("f/Hz,re/Ohm,im/Ohm", FREQUENCY, RE, IM), f"eis/{name}.csv")
        rows = TIME, CURRENT, 3.8 - 0.03 * CURRENT, np.where(TIME < 700, 10.0, 40.0)
        save(table("time_s,current_a,voltage_v,temperature_c", *rows), f"logs/{name}.csv")

    def read(**more):
        entries = (f"[[{kind}]]\n{keys}\n{more.get(kind, '')}\n" for kind, keys in ENTRIES.items())
        return read_campaign(save(TOP + "".join(entries), "campaign.toml"))

    return read


@pytest.mark.parametrize("pattern", ['"*_aborted*"', '["B_ABORTED.csv"]', r'["*\b_*"]'])
def test_exclude_leaves_files_unread_in_every_kind_of_entry(read, save, pattern):
    for folder in ("slow", "eis", "logs"):
        save(b"\0\1", f"{folder}/b_aborted.csv")
    campaign = read(**dict.fromkeys(ENTRIES, f"exclude = {pattern}"))
    used = ["campaign.toml", "slow/a.csv", "eis/a.csv", "logs/a.csv"]
    assert [each.path for each in campaign.inputs] == used
    assert "aborted" not in said(campaign)


def test_a_list_of_values_counts_the_files_that_are_left(read):
    campaign = read(log='exclude = ["a.csv", "*_old*"]\nsoc0 = [0.7]')
    assert [(each.source, each.soc0) for each in campaign.logs] == [("logs/b_aborted.csv", 0.7)]
    assert "exclude = '*_old*' matches no file" in said(campaign)


def test_only_the_rows_and_points_within_a_range_are_used(read):
    whole = read()
    part = read(log="time_s = [750, 1e9]", ocv="time_s = [0, 3e4]", eis="frequency_hz = [1, 100]")
    assert part.logs[0].log["time_s"].to_dict() == dict(enumerate(range(750, 1000, 10)))
    assert (whole.logs[0].temperature_c, part.logs[0].temperature_c) == (10, 40)
    assert part.ocv[0].log.equals(whole.ocv[0].log.query("time_s <= 3e4"))
    assert len(part.ocv[0].log) < len(whole.ocv[0].log)
    every, kept = (
        dict(zip(each.frequency_hz, each.impedance_ohm, strict=True))
        for each in (whole.spectra[0], part.spectra[0])
    )
    assert kept == {hertz: ohm for hertz, ohm in every.items() if 1 <= hertz <= 100} != every


@pytest.mark.parametrize(
    ("kind", "line", "cause"),
    [
        ("log", "time_s = [600, 60]", "the lower one first"),
        ("validate", "time_s = [60, 60]", "two different numbers"),
        ("ocv", "time_s = 600", "must be two numbers"),
        ("log", "time_s = [2000, 3000]", "logs/a.csv runs from 0 to 990 s"),
        ("eis", "time_s = [0, 1]", "unknown key"),
        ("eis", "frequency_hz = [-1, 10]", "at least 0"),
        ("eis", "frequency_hz = [1e6, 1e7]", "leaves 0 of its points"),
        ("eis", 'exclude = "eis"', "exclude leaves none of its 2"),
        ("log", "exclude = 3", "text in quotes"),
        ("validate", "exclude = 3", "text in quotes"),
        ("validate", "soc0 = 80", "from 0 to 1"),
        ("validate", "hysteresis0 = 2", "from -1 to 1"),
        ("validate", "soc = 1", "Did you mean 'soc0'"),
    ],
)
def test_a_bad_value_names_its_entry(read, kind, line, cause):
    with pytest.raises(Eis2modError, match=rf"\[\[{kind}\]\] entry 1: .*{cause}"):
        read(**{kind: line})


def test_an_ocv_table_has_no_time(read, save):
    soc = np.linspace(0, 1, 21)
    save(table("soc,ocv_v", soc, 3.2 + soc), "slow/a.csv")
    with pytest.raises(Eis2modError, match="an OCV table has no time"):
        read(ocv='exclude = "b_*"\ntime_s = [0, 10]')
