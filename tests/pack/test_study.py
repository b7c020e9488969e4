import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from cells import full_cell

import eis2mod_pybamm as e2m
from eis2mod_pybamm.pack import study as studies

pytestmark = pytest.mark.filterwarnings("ignore::eis2mod_pybamm.RangeWarning")

PACK = e2m.Pack(full_cell(), 4, 2, capacity_spread=0.03, resistance_spread=0.05, seed=7)
TIME = np.arange(0.0, 4000.0, 20.0)
PLAN = {"ambient_c": 20.0, "sweep": {"current_a": [6.0, 12.0], "busbar_ohm": [0.0, 2e-3]}}
AGED = full_cell(name="Aged", capacity_ah=2.4)
SHORT = {"kind": "short", "cell": (1, 0), "time_s": 50.0, "resistance_ohm": 5.0}
MIXED_PLAN = {
    "current_a": 6.0,
    "faults": [SHORT],
    "sweep": {
        "model": [AGED, [[PACK.model, AGED]]],
        "soc0": {"uneven": [[0.9], [0.8], [0.7], [0.9]]},
        "wiring": ["groups", "strings"],
        "fault_cell": [(3, 1)],
        "fault_time_s": [30.0],
        "fault_resistance_ohm": [2.0],
        "self_discharge_a": [np.linspace(0, 0.007, 8).reshape(4, 2)],
        "bleed_ohm": [None, 33],
        "balance_threshold_v": [0.01],
    },
}


def test_a_case_is_a_run_with_its_seed_and_values():
    study = PACK.study(TIME, samples=3, **PLAN)
    assert len(study.cases) == 12
    assert study.cases["seed"].nunique() == 3
    for _, case in study.cases.iterrows():
        pack = replace(PACK, seed=case["seed"], busbar_ohm=case["busbar_ohm"])
        run = pack.simulate(TIME, case["current_a"], ambient_c=20.0, stop_at_limits=True)
        assert case[list(run.summary)].to_dict() == run.summary
        assert case["stopped"] == run.stop.reason
        assert (case["stop_series"], case["stop_parallel"]) == run.stop.cell
    point = "current_a == 12 and busbar_ohm == 0"
    expected = np.percentile(study.cases.query(point)["energy_wh"], [10, 90])
    assert study.percentiles([10, 90]).query(point)["energy_wh"].tolist() == pytest.approx(expected)


def test_results_depend_on_the_seed_alone():
    one, three = (PACK.study(TIME, samples=4, workers=n, **PLAN).cases for n in (1, 3))
    other = replace(PACK, seed=8).study(TIME, samples=4, **PLAN).cases
    assert one.equals(three)
    assert not set(one["seed"]) & set(other["seed"])


def test_an_interrupted_study_resumes(tmp_path, monkeypatch):
    path, ran, run_case = tmp_path / "cases.jsonl", [], studies.run_case
    whole = PACK.study(TIME, samples=3, **PLAN).cases

    def interrupted_once(plan, case):
        ran.append(case)
        if len(ran) == 6:
            raise KeyboardInterrupt
        return run_case(plan, case)

    monkeypatch.setattr(studies, "run_case", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        PACK.study(TIME, samples=2, workers=1, checkpoint=path, **PLAN)
    path.write_bytes(path.read_bytes()[:-40])  # as a power cut leaves it
    for _ in range(2):
        assert PACK.study(TIME, samples=3, workers=1, checkpoint=path, **PLAN).cases.equals(whole)
        assert ran == [*range(6), *range(4, 12)]


@pytest.mark.parametrize(
    ("pack", "changes"),
    [
        (replace(PACK, seed=1), {}),
        (replace(PACK, link_ohm=1e-3), {}),
        (replace(PACK, model=full_cell(hysteresis_gamma=5.0)), {}),
        (replace(PACK, wiring="strings"), {}),
        (replace(PACK, self_discharge_a=1e-3), {}),
        (replace(PACK, bleed_ohm=30.0, balance_threshold_v=0.01), {}),
        (replace(PACK, model=[[PACK.model, AGED]]), {}),
        (replace(PACK, odd_cells=[{"cell": (0, 0), "contact_ohm": 0.01}]), {}),
        (PACK, {"faults": [SHORT]}),
        (PACK, {"ambient_c": 21.0}),
        (PACK, {"bms": e2m.Bms()}),
        (PACK, {"heater_w": 1.0}),
        (PACK, {"max_step_s": 10.0}),
        (replace(PACK, strings=2), {}),
        (replace(PACK, air_conductance_w_per_k=0.1), {}),
        (PACK, {"sweep": {"current_a": [12.0, 6.0], "busbar_ohm": [0.0, 2e-3]}}),
    ],
)
def test_the_checkpoint_of_another_study_is_refused(tmp_path, pack, changes):
    path = tmp_path / "cases.jsonl"
    PACK.study(TIME, checkpoint=path, **PLAN)
    before = path.read_bytes()
    with pytest.raises(e2m.Eis2modError, match="another model, pack, load"):
        pack.study(TIME, checkpoint=path, **PLAN | changes)
    assert path.read_bytes() == before


def test_a_checkpoint_tells_mixed_packs_and_their_faults_apart(tmp_path):
    path, fresh = tmp_path / "cases.jsonl", PACK.model
    plan = {"faults": [SHORT], "sweep": {"model": [fresh, [[fresh, AGED]]]}}
    first = PACK.study(TIME[:5], 6.0, checkpoint=path, **plan).cases
    before = path.read_bytes()
    assert PACK.study(TIME[:5], 6.0, checkpoint=path, **plan).cases.equals(first)
    for changes in (
        {"sweep": {"model": [AGED, [[fresh, AGED]]]}},
        {"sweep": {"model": [fresh, [[AGED, fresh]]]}},
        {"sweep": {"model": [fresh, [[fresh], [AGED], [AGED], [AGED]]]}},
        {"faults": [SHORT | {"resistance_ohm": 6.0}]},
        {"faults": [SHORT | {"cell": (1, 1)}]},
    ):
        with pytest.raises(e2m.Eis2modError, match="another model, pack, load"):
            PACK.study(TIME[:5], 6.0, checkpoint=path, **plan | changes)
    assert path.read_bytes() == before


def test_models_arrays_and_faults_are_swept_under_readable_labels():
    study = PACK.study(TIME, **MIXED_PLAN)
    last, values = study.cases.iloc[-1], MIXED_PLAN["sweep"]
    assert last[list(study.swept)].tolist() == [
        "[[Made-up cell, Aged]]", "uneven", "strings", "[3, 1]", 30, 2, "8 values from 0 to 0.007",
        "33", 0.01,
    ]  # fmt: skip
    keys = "model", "wiring", "self_discharge_a", "bleed_ohm", "balance_threshold_v"
    pack = replace(PACK, **{key: values[key][-1] for key in keys})
    short = SHORT | {"cell": (3, 1), "time_s": 30.0, "resistance_ohm": 2.0}
    soc0 = values["soc0"]["uneven"]
    run = pack.simulate(TIME, 6.0, soc0=soc0, faults=[short], stop_at_limits=True)
    assert last[list(run.summary)].to_dict() == run.summary
    assert (study.percentiles(50)["bleed_ah"] > 0).tolist() == [False, True] * 4


def test_a_power_out_of_reach_is_a_result():
    with pytest.warns(e2m.Eis2modWarning, match="1 of 2 cases the pack could not give the power"):
        cases = PACK.study(TIME, sweep={"power_w": [100.0, 1e5]}).cases
    assert cases["stopped"].tolist() == ["voltage_min", "power"]
    assert cases["energy_wh"].tolist() == [pytest.approx(100 * cases["duration_s"][0] / 3600), 0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sweep": {"busbar": [0.0]}}, "Did you mean 'busbar_ohm'"),
        ({"sweep": {"busbar_ohm": 0.1}}, "must be a list"),
        ({"sweep": {"busbar_ohm": [0.0, -1.0]}}, "busbar_ohm is -1"),
        ({"ambient": 20}, "Did you mean 'ambient_c'"),
        ({"sweep": dict.fromkeys(["busbar_ohm", "link_ohm", "soc_spread"], range(999))}, "cases"),
        ({"samples": 0}, "samples is 0"),
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:8786"}, "not both"),
    ],
)
def test_a_bad_study_is_refused_before_it_starts(tmp_path, changes, message):
    with pytest.raises(e2m.Eis2modError, match=message):
        PACK.study(TIME, 6.0, checkpoint=tmp_path / "cases.jsonl", **changes)
    assert not list(tmp_path.iterdir())


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two worker processes on loopback. Nothing restarts a lost worker."""
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    loopback = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=0, scheduler_kwargs=loopback, **local) as scheduler,
        distributed.Client(scheduler, set_as_default=False) as client,
    ):
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
        command += ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
        command += ["--no-nanny", "--nthreads", "1", "--local-directory", str(tmp_path)]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            yield client
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_dask_gives_the_same_cases_though_a_worker_is_killed(cluster, tmp_path):
    pack, path = replace(PACK, series=48), tmp_path / "cases.jsonl"
    plan = {"time_s": np.arange(0.0, 4000.0, 5.0), "samples": 20, **PLAN}
    local = pack.study(**plan).cases
    pids = cluster.run(os.getpid)
    with ThreadPoolExecutor(1) as pool:
        remote = pool.submit(
            pack.study, scheduler=cluster.scheduler.address, checkpoint=path, **plan
        )
        while not remote.done() and not (path.exists() and path.read_text().count("\n") > 5):
            time.sleep(0.005)
        busy = max(cluster.processing().items(), key=lambda worker: len(worker[1]))
        os.kill(pids[busy[0]], getattr(signal, "SIGKILL", signal.SIGTERM))
        finished_by_then = path.read_text().count("\n") - 1
        assert remote.result(timeout=300).cases.equals(local)
    assert busy[1] and 5 <= finished_by_then < len(local)
    assert len(cluster.nthreads()) == 1
    assert PACK.study(TIME, scheduler=cluster, **PLAN).cases.equals(PACK.study(TIME, **PLAN).cases)
    mixed = PACK.study(TIME, scheduler=cluster, **MIXED_PLAN).cases
    assert mixed.equals(PACK.study(TIME, **MIXED_PLAN).cases)


def test_a_saved_case_whose_energy_came_from_the_ends_of_long_rows_runs_again(tmp_path):
    path, plan = tmp_path / "cases.jsonl", {"time_s": TIME[:9], "current_a": 6.0}
    right = PACK.study(**plan, checkpoint=path).cases
    header, line = path.read_text().splitlines()
    old = json.loads(line)
    del old["result"]["heat_wh"]
    old["result"]["energy_wh"] *= 0.99
    path.write_text(f"{header}\n{json.dumps(old)}\n")
    assert PACK.study(**plan, checkpoint=path).cases.equals(right)
