"""Bad samples and corrupt states get a status, and cost nothing else."""

import numpy as np
import pytest

NOT_FINITE = [np.nan, np.inf, -np.inf]
BAD_SAMPLES = [
    *((x, 25.0, 1.0) for x in [*NOT_FINITE, 3e4, -3e4]),
    *((1.0, x, 1.0) for x in [*NOT_FINITE, 298.15, -273.0]),
    *((0.0, 25.0, x) for x in [*NOT_FINITE, -1e-3, 2**32 / 1000]),
    (5.0, 25.0, 86400.0),  # each is possible, but not both
]


@pytest.fixture
def state(small_firmware):
    state = small_firmware.at_rest(0.8)
    small_firmware.run(state, [0.0, 30.0], 4.0)
    return state


@pytest.fixture
def step(small_firmware):
    def step(state, *sample):
        step.outputs = small_firmware.new("cell_outputs")
        return small_firmware.status(
            "cell_step", state, *(sample or (1.0, 25.0, 1.0)), step.outputs
        )

    return step


@pytest.mark.parametrize("sample", BAD_SAMPLES, ids=str)
def test_a_bad_sample_changes_nothing(state, step, sample):
    before = state.tobytes()
    assert step(state, *sample) == "CELL_BAD_INPUT"
    assert state.tobytes() == before
    assert not any(step.outputs.tobytes())
    assert step(state) == "CELL_OK"


def test_null_pointers_and_impossible_starts_are_refused(small_firmware, state, step):
    before = state.tobytes()
    assert step(None) == "CELL_BAD_INPUT"
    assert small_firmware.status("cell_step", state, 1.0, 25.0, 1.0, None) == "CELL_BAD_INPUT"
    assert small_firmware.status("cell_init", None, 0.5, 0.0) == "CELL_BAD_INPUT"
    for start in [(80.0, 0.0), (-0.1, 0.0), (np.nan, 0.0), (0.5, 2.0), (0.5, np.nan)]:
        assert small_firmware.status("cell_init", state, *start) == "CELL_BAD_INPUT"
    assert state.tobytes() == before


@pytest.mark.parametrize("wrong", [*NOT_FINITE, 1e20])
def test_what_settles_by_itself_is_repaired(state, step, wrong):
    places = [(part, name) for part in ("now", "carry") for name in state["now"].dtype.names]
    places.remove(("now", "soc"))
    for part, name in places:
        corrupt = state.copy()
        corrupt[part][name] = wrong
        assert step(corrupt) == "CELL_STATE_REPAIRED", (part, name)
        assert 3.0 < step.outputs["voltage_v"] < 4.2
        assert corrupt["now"]["soc"] == pytest.approx(state["now"]["soc"], abs=1e-3)
        assert step(corrupt) == "CELL_OK"


def test_a_lost_soc_or_scale_is_never_guessed(small_firmware, state, step):
    erased, zeroed = (np.frombuffer(x * state.nbytes, state.dtype).copy() for x in (b"\xff", b"\0"))
    no_soc, no_scale = state.copy(), state.copy()
    no_soc["now"]["soc"], no_scale["resistance_scale"] = 7.0, -1.0
    for corrupt in (erased, zeroed, no_soc, no_scale):
        assert [step(corrupt), step(corrupt)] == ["CELL_BAD_STATE"] * 2
        assert small_firmware.status("cell_init", corrupt, 0.5, 0.0) == "CELL_OK"
        assert step(corrupt) == "CELL_OK"


def test_leaving_the_tables_is_said_and_the_charge_still_counted(small_model, state, step):
    soc = float(state["now"]["soc"])
    assert step(state, small_model.capacity_ah, 150.0, 36.0) == "CELL_OUT_OF_RANGE"
    assert state["now"]["soc"] == pytest.approx(soc - 0.01, abs=1e-6)
    assert step(state, small_model.capacity_ah / 10, 25.0, 36000 * 1.3) == "CELL_OUT_OF_RANGE"
    assert step(state, -small_model.capacity_ah / 10, 25.0, 36000.0) == "CELL_OK"


def test_a_month_of_rest_ends_at_the_ocv(state, step):
    assert step(state, 0.0, 25.0, 2.5e6) == "CELL_OK"
    at_rest_v = step.outputs["ocv_v"] + state["now"]["hysteresis"] * step.outputs["hysteresis_v"]
    assert step.outputs["voltage_v"] == pytest.approx(at_rest_v, abs=1e-6)
