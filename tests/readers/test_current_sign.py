import numpy as np
import pytest
from readers.samples import said, table
from scipy.signal import lfilter

from eis2mod_pybamm import Eis2modError, read_log

RANDOM = np.random.default_rng(0)


def cell(current, slope_v=1.0, late=0, noise_v=2e-4):
    """The voltage of an R-RC cell whose OCV moves by `slope_v` over 1000 ampere-steps."""
    voltage = 3.6 - 0.03 * current - lfilter([0.002], [1, -0.9], current)
    voltage += RANDOM.normal(0, noise_v, current.size) - slope_v * np.cumsum(current) / 1000
    return current, np.r_[voltage[:late], voltage[: current.size - late]]


LOADS = {
    "drive cycle": cell(np.repeat(RANDOM.normal(0.3, 2, 100), 10)),
    "drive cycle, voltage one sample behind": cell(np.repeat(RANDOM.normal(0, 2, 100), 10), late=1),
    "new current each sample, voltage behind": cell(RANDOM.normal(0, 2, 1000), late=1),
    "square wave": cell(np.tile([1.0, -1.0], 200), slope_v=0),
    "flat curve, one branch": cell(np.full(1000, 0.05), slope_v=0.3),
    "charge only": cell(np.full(500, -1.0)),
    "one pulse and a long rest": cell(np.repeat([0.0, 2.0, 0.0], [5, 10, 900]), slope_v=0),
    "constant current, then constant voltage": (
        -np.r_[np.ones(50), np.exp(-np.arange(900) / 200)],
        np.r_[np.linspace(4.1, 4.2, 50), np.full(900, 4.2)],
    ),
    "recovery at a lower current": cell(np.repeat([5.0, 0.5], [20, 60]), slope_v=0.01),
}


@pytest.mark.parametrize("load", LOADS)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_voltage_tells_the_sign(save, load, sign):
    current, voltage = LOADS[load]
    log = read_log(save(table("t,I,V", range(current.size), sign * current, voltage)))
    np.testing.assert_allclose(log["current_a"], current)
    assert "as the voltage shows" in said(log)


def test_where_it_cannot_the_vendor_decides_or_a_warning_says_so(save):
    columns = range(200), np.exp(-np.arange(200) / 50), RANDOM.normal(4.2, 0.002, 200)
    known = read_log(save(table("Test Time / s,Current / A,Voltage / V", *columns)))
    assert (known["current_a"] < 0).all()
    unknown = read_log(save(table("time_s,current_a,voltage_v", *columns)))
    assert [note.warning for note in unknown.attrs["notes"]] == [True]


def test_the_voltage_overrules_a_format_and_the_user_overrules_the_voltage(save):
    current, voltage = LOADS["drive cycle"]
    path = save(table("Test Time / s,Current / A,Voltage / V", range(1000), current, voltage))
    log = read_log(path)
    np.testing.assert_allclose(log["current_a"], current)
    assert "against the convention" in said(log)
    forced = read_log(path, discharge_sign="negative")
    np.testing.assert_allclose(forced["current_a"], -current)
    assert "rises on discharge" in said(forced)


def test_an_unsigned_cycle_needs_its_mode_column(save):
    current, voltage = cell(np.repeat([1.0, 0.0, -1.0], [800, 20, 800]))
    labels = np.repeat(["Entladen", "Pause", "Laden"], [800, 20, 800])
    path = save(table("t,I,V,Betrieb", range(1620), abs(current), voltage, labels))
    with pytest.raises(Eis2modError, match="--column mode="):
        read_log(path)
    np.testing.assert_allclose(read_log(path, columns={"mode": "Betrieb"})["current_a"], current)


def test_labels_leave_a_signed_drive_cycle_alone(save):
    current, voltage = LOADS["drive cycle"]
    labels = np.repeat(["CHA", "DCH"], [100, 900])
    log = read_log(save(table("t,I,V,Status", range(1000), -current, voltage, labels)))
    np.testing.assert_allclose(log["current_a"], current)
