import numpy as np
import pytest
from readers import protocols
from readers.protocols import DRIVE, GITT, HPPC, ONE_PULSE, RATE, REST, STEPS, TOP_UP, run

from eis2mod_pybamm import profiles
from eis2mod_pybamm.readers.draft.loads import load_of


def steps_of(profile):
    return list(zip(np.diff(profile["time_s"]), profile["current_a"][1:], strict=True))


KINDS = {
    "hppc": (HPPC, 1, "pulse test"),
    "hppc after a charge": ([(7000, -1), *HPPC], 0.03, "pulse test"),
    "gitt": (GITT, 1, "pulse test"),
    "gitt on charge": ([(s, -a) for s, a in GITT], 0, "pulse test"),
    "one pulse": (ONE_PULSE, 0.5, "pulse test"),
    "one charge pulse": ([(s, -a) for s, a in ONE_PULSE], 0.5, "pulse test"),
    "cycle": (RATE, 1, "rate test"),
    "bare discharge": ([(1800, 2), (1800, 2)], 1, "rate test"),
    "three rates": (
        [step for a in (1, 2, 4) for step in [(7000 / a, a), (3600, 0), (7000, -1), (3600, 0)]],
        1,
        "rate test",
    ),
    "steps": (STEPS, 0.5, "current steps"),
    "drive": (DRIVE, 1, "drive cycle"),
    "drive without regeneration": ([(s, abs(a) + 0.1) for s, a in DRIVE[:400]], 1, "drive cycle"),
    "drive and recharge": ([*DRIVE, (5000, -1), (9000, 0)], 1, "drive cycle"),
    "seasons": (steps_of(profiles.seasonal_driving(2.0, dt_s=60)), 1, "drive cycle"),
    "top-up": (TOP_UP, 0.8, "plain charge"),
    "rest": (REST, 0.5, "rest"),
}


@pytest.mark.parametrize("scale", [1e-3, 1, 50], ids="{} x".format)
@pytest.mark.parametrize(("steps", "soc0", "kind"), KINDS.values(), ids=KINDS)
def test_a_log_s_kind_shows_through_noise_in_a_cell_of_any_size(steps, soc0, kind, scale):
    log, noise = run(steps, soc0), np.random.default_rng(0).normal
    log["current_a"] = scale * (log["current_a"] + noise(2e-4, 2e-4, len(log)))
    log["voltage_v"] += noise(0, 1e-4, len(log))
    assert load_of(log).kind == kind


@pytest.mark.parametrize(
    ("steps", "is_deep", "is_whole"),
    [(HPPC, True, True), (RATE, True, True), (HPPC[:43], True, False), (ONE_PULSE, False, False)],
)
def test_how_far_a_log_goes(steps, is_deep, is_whole):
    load = load_of(run(steps))
    assert (load.is_deep, load.is_whole) == (is_deep, is_whole)
    if is_whole:
        assert load.span_ah == pytest.approx(protocols.CAPACITY_AH, rel=0.01)
