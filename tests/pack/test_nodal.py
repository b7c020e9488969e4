"""Unlike models, strings, faults and balancing, against a dense solve for the node voltages."""

import numpy as np
import pytest
from cells import depleting_cell, full_cell, linear_cell

import eis2mod_pybamm as e2m
from eis2mod_pybamm.model.tables import regridded

pytestmark = pytest.mark.filterwarnings("ignore::eis2mod_pybamm.Eis2modWarning")

FRESH = full_cell()
AGED = regridded(depleting_cell(capacity_ah=2.4), np.linspace(0, 1, 30), np.array([-10.0, 20, 50]))
LINEAR = linear_cell(ocv_v=[[3.3, 3.3], [4.1, 4.1]])
MODELS = [[FRESH, AGED, LINEAR], [LINEAR, FRESH, AGED]]
SOC0 = np.array([[0.8, 0.76, 0.82], [0.6, 0.78, 0.55]])
WIRES = {"contact_ohm": [[1e-3, 2e-3, 6e-3]], "busbar_ohm": 2e-3, "link_ohm": 3e-3}
BALANCED = {"bleed_ohm": 5.0, "balance_threshold_v": 0.02, "self_discharge_a": [[0.01], [0.03]]}
TIME = np.array([0.0, 1.0, 30.0, 60.0, 60.0, 200.0, 500.0])
CURRENT = np.array([2.0, 9.0, 9.0, -6.0, 3.0, 0.0, 4.0])
FAULTS = [
    {"kind": "short", "cell": (1, 1), "time_s": 12.5, "resistance_ohm": 2.0},
    {"kind": "open", "cell": (0, 0), "time_s": 30.0},
    {"kind": "short", "cell": (0, 0), "time_s": 100.0, "resistance_ohm": 4.0},
    {"kind": "open", "cell": (1, 2), "time_s": 100.0},
]


def wires_of(settings):
    """Resistors as (node, node, ohm); each cell's two outer nodes; each bleed resistor's; and the
    pack's terminals. Position 0 holds the plus terminal."""
    series, parallel = SOC0.shape
    end = parallel - 1 if settings["terminals"] == "opposite_ends" else 0
    ends = {(s, p): (("+", s, p), ("-", s, p)) for s, p in np.ndindex(series, parallel)}
    if settings["wiring"] == "groups":
        rails = [(sign, s) for sign in "+-" for s in range(series)]
        links = [(("-", s, end), ("+", s + 1, 0)) for s in range(series - 1)]
        bleeders = {(s, 0): (("+", s, 0), ("-", s, end)) for s in range(series)}
    else:
        rails = [("+", 0), ("-", series - 1)]
        links = [(("-", s, p), ("+", s + 1, p)) for s, p in np.ndindex(series - 1, parallel)]
        bleeders = ends
    bars = [((*rail, p), (*rail, p + 1)) for rail in rails for p in range(parallel - 1)]
    wires = [(*pair, settings["busbar_ohm"]) for pair in bars]
    wires += [(*pair, settings["link_ohm"]) for pair in links]
    return wires, ends, bleeders, (("+", 0, 0), ("-", series - 1, end))


def node_voltages(resistors, sources, ground):
    """`sources` are (from, to, amperes). A part that hangs on nothing gets any potential."""
    nodes = sorted({node for each in resistors for node in each[:2]})
    matrix, fed = np.zeros((len(nodes), len(nodes))), np.zeros(len(nodes))
    for a, b, ohm in resistors:
        pair = [nodes.index(a), nodes.index(b)]
        matrix[np.ix_(pair, pair)] += np.array([[1, -1], [-1, 1]]) / ohm
    for a, b, amperes in sources:
        fed[[nodes.index(a), nodes.index(b)]] += -amperes, amperes
    volts = np.linalg.lstsq(matrix, fed, rcond=1e-13)[0]
    return dict(zip(nodes, volts - volts[nodes.index(ground)], strict=True))


def nodal(settings, faults, time, load):
    """The pack's voltage, and each cell's voltage and current, by Newton's method on the nodes."""
    wires, ends, bleeders, (plus, minus) = wires_of(settings)
    contact = np.broadcast_to(settings["contact_ohm"], SOC0.shape)
    drain = np.broadcast_to(settings.get("self_discharge_a", 0.0), SOC0.shape)
    steppers = {c: e2m.Stepper(MODELS[c[0]][c[1]]) for c in ends}
    states = {c: steppers[c].initial_state(SOC0[c], temperature_c=10) for c in ends}
    amperes, bleeding, rows, across = dict.fromkeys(ends, 0.0), set(), [], {}
    for row, dt in enumerate(np.diff(time, prepend=time[0])):
        active = [f for f in faults if f["time_s"] < time[row]]
        opened = {f["cell"] for f in active if f["kind"] == "open"}
        if across and "bleed_ohm" in settings:
            dead = {p for _, p in opened} if settings["wiring"] == "strings" else set()
            lowest = {
                c: min(v for k, v in across.items() if k[1] == c[1] and k not in bleeding)
                for c in across
            }
            margin = settings["balance_threshold_v"]
            bleeding = {c for c, v in across.items() if v > lowest[c] + margin and c[1] not in dead}
        fixed = wires + [(("in", *c), ends[c][0], contact[c]) for c in ends if c not in opened]
        fixed += [(*bleeders[c], settings["bleed_ohm"]) for c in bleeding]
        shorts = [f for f in active if f["kind"] == "short"]
        fixed += [(("in", *f["cell"]), ends[f["cell"]][1], f["resistance_ohm"]) for f in shorts]
        for _ in range(30):
            after = {c: steppers[c].step(states[c], dt, current_a=amperes[c]) for c in ends}
            near = {c: steppers[c].step(states[c], dt, current_a=amperes[c] + 1e-4) for c in ends}
            ohm = {c: (after[c].voltage_v - near[c].voltage_v) / 1e-4 for c in ends}
            norton = {c: amperes[c] + after[c].voltage_v / ohm[c] for c in ends}
            volts = node_voltages(
                fixed + [(("in", *c), ends[c][1], ohm[c]) for c in ends],
                [(plus, minus, load[row])]
                + [(ends[c][1], ("in", *c), norton[c] - drain[c]) for c in ends],
                minus,
            )
            inner = {c: volts["in", *c] - volts[ends[c][1]] for c in ends}
            amperes = {c: norton[c] - inner[c] / ohm[c] for c in ends}
            if max(abs(inner[c] - after[c].voltage_v) for c in ends) < 1e-10:
                break
        else:
            raise AssertionError("The nodal solution did not converge.")
        states, across = after, {c: volts[a] - volts[b] for c, (a, b) in bleeders.items()}
        bled = sum(across[c] / settings["bleed_ohm"] for c in bleeding)
        rows.append((volts[plus], list(inner.values()), list(amperes.values()), bled))
    return [np.array(each) for each in zip(*rows, strict=True)]


@pytest.mark.parametrize(
    ("wiring", "terminals", "more", "faults", "load"),
    [
        ("groups", "same_end", {}, [], "current_a"),
        ("strings", "opposite_ends", {}, [], "power_w"),
        ("groups", "same_end", BALANCED, FAULTS[:2], "power_w"),
        ("groups", "opposite_ends", BALANCED, FAULTS, "current_a"),
        ("strings", "same_end", BALANCED, FAULTS, "current_a"),
        ("strings", "opposite_ends", BALANCED, FAULTS[:2], "power_w"),
    ],
)
def test_a_pack_is_its_nodal_solution_and_keeps_charge_and_energy(
    wiring, terminals, more, faults, load
):
    settings = WIRES | more | {"wiring": wiring, "terminals": terminals}
    pack, asked = e2m.Pack(MODELS, 2, 3, **settings), CURRENT * (7 if load == "power_w" else 1)
    run = pack.simulate(TIME, **{load: asked}, soc0=SOC0, temperature_c=10, faults=faults)
    frame, time = run.frame, run.cell_time_s
    assert time.tolist() == sorted([*TIME, *{f["time_s"] for f in faults} - {*TIME}])
    added = ~np.isin(time, TIME)
    assert frame[load][~added].to_numpy() == pytest.approx(asked)
    assert frame[load][added].to_numpy() == pytest.approx(asked[TIME.searchsorted(time[added])])

    volts, cell_v, cell_a, bled = nodal(settings, faults, time, frame["current_a"].to_numpy())
    assert np.abs(frame["voltage_v"] - volts).max() < 1e-6
    assert np.abs(run.cell("voltage_v").reshape(-1, 6) - cell_v).max() < 1e-6
    assert np.abs(run.cell("current_a").reshape(-1, 6) - cell_a).max() < 1e-5
    if more:
        assert bled.any()
        assert frame["bleed_a"].to_numpy() == pytest.approx(bled, abs=1e-7)
        assert run.cell("bleed_a").sum(axis=(1, 2)) == pytest.approx(bled, abs=1e-7)

    summary = dict.fromkeys(["bleed_ah", "leak_ah"], 0.0) | run.summary
    lost_ah = ((SOC0 - run.cell("soc")[-1]) * pack.cell("capacity_ah")).sum()
    gone_ah = 2 * summary["charge_ah"] + summary["bleed_ah"] + summary["leak_ah"]
    assert lost_ah == pytest.approx(gone_ah, abs=1e-12)
    given = (run.cell("current_a") * run.cell("voltage_v")).sum(axis=(1, 2))
    contacts = (run.cell("current_a") - run.cell("leak_a")) ** 2 * pack.cell("contact_ohm")
    used = frame.filter(["power_w", "busbar_loss_w", "bleed_loss_w", "leak_loss_w"]).sum(axis=1)
    assert given == pytest.approx(used + contacts.sum(axis=(1, 2)), abs=1e-6)
