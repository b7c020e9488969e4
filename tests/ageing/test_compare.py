"""`compare`, on made-up cells whose processes are known."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from campaigns import ARCS, FREQUENCY_HZ, R0_OHM, TrueCell
from report.pages import Page

import eis2mod_pybamm as e2m
from eis2mod_pybamm.cli.main import main

FRESH = TrueCell()


def with_arc(number, factor, tau_factor=None):
    ohm, tau, kelvin = ARCS[number]
    arc = ohm * factor, tau * (tau_factor or factor), kelvin
    return replace(FRESH, arcs=(*ARCS[:number], arc, *ARCS[number + 1 :]))


def measured(cell, soc=0.5, celsius=25.0, seed=0, **changes):
    """With noise of its own, which the fixture's spectra of one point would share."""
    spectrum = cell.spectrum(soc, celsius, **changes)
    noise = np.random.default_rng(seed).normal(0, 1e-3, (2, spectrum.frequency_hz.size))
    return replace(spectrum, impedance_ohm=spectrum.impedance_ohm * (1 + noise[0] + 1j * noise[1]))


def last(table):
    return table[table["check_up"] == table["check_up"].max()].set_index("process")


def marked(table):
    return list(last(table).query("exceeds_noise").index)


def save(spectrum, path):
    ohm = spectrum.impedance_ohm
    columns = {
        "frequency_hz": spectrum.frequency_hz,
        "z_real_ohm": ohm.real,
        "z_imag_ohm": ohm.imag,
    }
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


@pytest.mark.parametrize("tau_factor", [1, 2])
@pytest.mark.parametrize(("number", "name"), list(enumerate(["contact", "sei", "charge_transfer"])))
def test_a_doubled_arc_is_found_alone(number, name, tau_factor):
    table = e2m.compare([measured(FRESH), measured(with_arc(number, 2, tau_factor), seed=1)])
    rows = last(table)
    assert marked(table) == [name]
    assert rows["change_ohm"][name] == pytest.approx(ARCS[number][0], rel=0.06)
    assert rows["change_ohm"][name] > 0.85 * rows["change_ohm"].abs().sum()
    assert rows["tau_ratio"][name] == pytest.approx(tau_factor, rel=0.1)
    assert list(rows.query("tau_exceeds_noise").index) == [name] * (tau_factor == 2)


def test_the_first_check_up_is_the_cell():
    first = e2m.compare([measured(FRESH)] * 2).query("check_up == 0")
    assert list(first["process"]) == ["ohmic", "contact", "sei", "charge_transfer", "diffusion"]
    ohm, tau, _ = np.transpose(ARCS)
    np.testing.assert_allclose(first["resistance_ohm"][:4], [R0_OHM, *ohm], rtol=0.08)
    np.testing.assert_allclose(first["tau_s"][1:4], tau, rtol=0.12)
    assert first["total_ohm"][0] == pytest.approx(FRESH.impedance(0.5, 25)[-1].real, rel=0.01)


def test_noise_alone_marks_nothing_and_a_small_rise_of_all_marks_the_total():
    table = e2m.compare([measured(FRESH, seed=seed) for seed in range(5)])
    assert not table.filter(like="exceeds").to_numpy().any()
    assert last(e2m.compare([measured(FRESH), measured(FRESH, scale=1.1)]))[
        "total_exceeds_noise"
    ].all()


def test_a_process_keeps_its_identity_while_it_merges_with_its_neighbour():
    factors = [1, 2, 4, 8]
    spectra = [measured(with_arc(1, factor), seed=factor) for factor in factors]
    ohm = e2m.compare(spectra).pivot(index="check_up", columns="process", values="resistance_ohm")
    np.testing.assert_allclose(ohm["sei"], ARCS[1][0] * np.array(factors), rtol=0.07)
    np.testing.assert_allclose(ohm["charge_transfer"], ARCS[2][0], rtol=0.08)


def test_two_kelvin_are_no_ageing_if_the_spectra_say_so():
    cold = measured(FRESH, celsius=23.0)
    assert marked(e2m.compare([measured(FRESH), cold])) == []
    assert "charge_transfer" in marked(
        e2m.compare([measured(FRESH), replace(cold, temperature_c=25)])
    )


def test_a_new_arc_gets_a_warning():
    few = replace(FRESH, arcs=ARCS[2:])
    more = replace(FRESH, arcs=((0.02, 3e-4, 0.0), *ARCS[2:], (0.03, 2.0, 0.0)))
    with pytest.warns(e2m.Eis2modWarning, match="A new arc may have grown"):
        e2m.compare([measured(few), measured(more)])


def test_models_are_read_on_the_first_one_s_branches(demo_model, tmp_path):
    branches = [
        replace(b, resistance_ohm=2 * b.resistance_ohm) if b.process == "sei" else b
        for b in demo_model.branches
    ]
    aged = demo_model.replace(branches=tuple(branches), capacity_ah=0.9 * demo_model.capacity_ah)
    table = e2m.compare([demo_model, aged.save(tmp_path / "old.json")], soc=0.3, temperature_c=5)
    (film,) = [b for b in demo_model.branches if b.process == "sei"]
    row = last(table).loc[film.name]
    assert marked(table) == [film.name]
    assert row["change_ohm"] == pytest.approx(
        demo_model.lookup(film.resistance_ohm, 0.3, 5), rel=0.05
    )
    assert (row["name"], row["soc"], row["temperature_c"]) == ("old", 0.3, 5)
    assert (row["soh"], row["capacity_exceeds_noise"]) == (pytest.approx(0.9), True)
    with pytest.warns(e2m.Eis2modWarning, match="not measured at SoC 0.50 and 60 C"):
        e2m.compare([demo_model, aged], temperature_c=60)


def test_campaigns_meet_at_a_shared_point():
    fresh, aged = FRESH.campaign(socs=(0.1, 0.5, 0.7)), with_arc(2, 2).campaign(socs=(0.1, 0.72))
    rows = last(e2m.compare({"new": fresh, "old": aged}))
    assert set(zip(rows["name"], rows["soc"], strict=True)) == {("old", 0.72)}
    np.testing.assert_allclose(rows["capacity_ah"], 2.0, rtol=0.005)
    assert last(e2m.compare([fresh, aged], soc=0.1))["soc"].iloc[0] == 0.1
    with pytest.raises(e2m.Eis2modError, match=r"near SoC 0.50 and 25 C. They share: SoC 0.10"):
        e2m.compare([fresh, aged], soc=0.5)


def test_spectra_without_conditions_are_taken_as_alike_unless_they_rest_apart(demo_model):
    bare = replace(measured(FRESH), soc=None, temperature_c=None, rest_voltage_v=3.7)
    table = e2m.compare([bare, bare], capacity_ah=[2.0, None])
    assert table["soc"].isna().all() and np.isnan(last(table)["soh"]).all()
    assert "taken to share" in " ".join(map(str, table.attrs["notes"]))
    with pytest.warns(e2m.Eis2modWarning, match="rest at 3.700 to 3.900 V"):
        e2m.compare([bare, replace(bare, rest_voltage_v=3.9)])
    with pytest.raises(e2m.Eis2modError, match="no SoC for them"):
        e2m.compare([[bare, replace(bare, rest_voltage_v=3.9)], bare])
    with pytest.raises(e2m.Eis2modError, match="no model can be set beside it"):
        e2m.compare([demo_model, bare])


@pytest.mark.parametrize(
    ("later", "options", "message"),
    [
        (None, {}, "two or more"),
        ([], {}, "list of spectra is empty"),
        (Path(__file__).parent, {}, "has no campaign.toml"),
        (3, {}, "not a int"),
        (measured(FRESH, celsius=5.0), {}, "no SoC and temperature in common"),
        (measured(FRESH, scale=1000.0), {}, "Check its unit"),
        (measured(FRESH, frequency_hz=FREQUENCY_HZ[:25] * 1e3), {}, "too few frequencies"),
        (measured(FRESH, frequency_hz=FREQUENCY_HZ[:4]), {}, "no spectrum is usable"),
        (measured(FRESH), {"capacity_ah": 2.0}, "one for each of 2"),
        (measured(FRESH), {"capacity_ah": [2.0, 1800]}, "one unit"),
        (measured(FRESH), {"soc": 50}, "not a percentage"),
    ],
)
def test_bad_input_names_its_cause(later, options, message):
    with pytest.raises(e2m.Eis2modError, match=message):
        e2m.compare([measured(FRESH), *([] if later is None else [later])], **options)


def test_the_command_writes_a_table_and_a_page_in_which_names_stay_text(tmp_path, capsys):
    fresh = save(measured(FRESH), tmp_path / "<b>=new.csv")
    save(measured(with_arc(1, 2), seed=1), tmp_path / "old.csv")
    limits = "nominal_capacity_ah = 2\nvoltage_min_v = 3\nvoltage_max_v = 4.2\n"
    aged = tmp_path / "week 9.toml"
    aged.write_text(f'{limits}[[eis]]\nfile = "old.csv"\ntemperature_c = 25\nsoc = 0.5\n')
    words = ["compare", str(fresh), str(aged), "--capacity", "2,1.8"]
    assert main([*words, "-o", f"{tmp_path}/t.csv", "--report", f"{tmp_path}/p.html"]) == 0
    printed = capsys.readouterr().out
    assert "1: week 9, 1.8 Ah, SoH 90.0 %*" in printed and "diagnosis" in printed
    assert marked(pd.read_csv(tmp_path / "t.csv")) == ["sei"]
    page = Page(tmp_path / "p.html")
    assert "<b>=new to week 9" in page.text["top"] and page.pictures == ["Trends", "Spectra"]
    assert "SEI +6" in page.text["verdict"] and "no diagnosis" in page.text["verdict"]
    assert main([*words, "-o", f"{tmp_path}/old.csv"]) == 2
    assert "is an input" in capsys.readouterr().err


def test_an_r0_that_starts_at_zero_may_grow():
    fresh = measured(FRESH)
    bare = replace(fresh, impedance_ohm=FRESH.impedance(0.5, 25) - R0_OHM)
    table = e2m.compare([bare, replace(bare, impedance_ohm=bare.impedance_ohm + 0.003)])
    assert marked(table) == ["ohmic"]
    assert last(table)["change_ohm"]["ohmic"] == pytest.approx(0.003, rel=0.05)


def test_what_else_may_pass_for_ageing_gets_a_warning(demo_model):
    one = measured(FRESH)
    reduced = demo_model.replace(provenance=demo_model.provenance.after("reduced", []))
    for check_ups, capacities, message in [
        ([demo_model, reduced], None, r"How it was made \(refined, reduced\)"),
        ({"week_12": one, "week_4": one}, None, "week_12 comes before week_4"),
        ([one, one], [5.0, 0.9], "18 % of the first"),
        ([one, one], [4.0, 5.0], "earliest comes first"),
    ]:
        with pytest.warns(e2m.Eis2modWarning, match=message):
            e2m.compare(check_ups, capacity_ah=capacities)


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_named_capacities_go_by_their_names(kind):
    check_ups = dict.fromkeys("ab", measured(FRESH))
    assert set(last(e2m.compare(check_ups, capacity_ah=kind({"b": 4, "a": 5})))["soh"]) == {0.8}
    with pytest.raises(e2m.Eis2modError, match="names no check-up"):
        e2m.compare(check_ups, capacity_ah=kind({"c": 4.0}))


@pytest.mark.parametrize("names", [("New", "aged"), ("week_4", "week_12"), ("0.25 y", "0.5 y")])
def test_names_in_a_sound_order_get_no_warning(names):
    table = e2m.compare(dict.fromkeys(names, measured(FRESH)))
    assert not [note for note in table.attrs["notes"] if note.warning]
