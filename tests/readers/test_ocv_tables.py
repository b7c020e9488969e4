import numpy as np
import pytest
from readers.samples import assert_spectrum, said, slow_cycle_text, spectrum_text

import eis2mod_pybamm as e2m
from eis2mod_pybamm.cli.main import main

SOC = np.linspace(0, 1, 11)
TEMPERATURES = (-10, 25, 40)
TOP = "nominal_capacity_ah = 2\nvoltage_min_v = 3.0\nvoltage_max_v = 4.2\n"
EIS = '[[eis]]\nfile = "eis.csv"\ntemperature_c = 25\nsoc = 0.5\n'


def ocv(celsius, soc=SOC):
    return 3.2 + 0.7 * soc + 0.25 * soc**2 + celsius / 2000


def text(header, *columns):
    cells = np.array(np.broadcast_arrays(*(np.array(each, object) for each in columns))).T
    rows = [
        ",".join(f"{x:.9g}".replace("nan", "") if isinstance(x, float) else str(x) for x in row)
        for row in cells
    ]
    return "\n".join([header, *rows]).lstrip("\n") + "\n"


def wide(header, axis=100 * SOC, scale=1):
    return text(header, axis, *(scale * ocv(each) for each in TEMPERATURES))


def long(header, temperatures=TEMPERATURES):
    voltages = np.concatenate([ocv(each) for each in TEMPERATURES])
    labels = np.repeat(temperatures, 33 // len(temperatures)).tolist()
    return text(header, np.tile(SOC, 3), labels, voltages)


def across(corner, labels=TEMPERATURES, cell="{:g}", axis=100 * SOC):
    header = ",".join([corner, *map(cell.format, axis)])
    return text(header, labels, *np.array([ocv(each) for each in TEMPERATURES]).T)


@pytest.fixture
def read(save):
    save(spectrum_text(), "eis.csv")

    def read(table, keys=""):
        save(table, "ocv.csv")
        return e2m.read_campaign(save(f'{TOP}{EIS}[[ocv]]\nfile = "ocv.csv"\n{keys}', "c.toml"))

    return read


def assert_curves(campaign, temperatures=TEMPERATURES):
    assert [each.temperature_c for each in campaign.ocv] == list(temperatures)
    for each in campaign.ocv:
        np.testing.assert_allclose(
            [each.soc, each.ocv_v], [SOC, ocv(each.temperature_c)], atol=1e-8
        )


BRANCHES = [ocv(each) + gap for each in TEMPERATURES for gap in (0.02, -0.02)]


def branches(name):
    names = [name.format(way=way, celsius=c) for c in TEMPERATURES for way in ("ch", "disch")]
    return text(",".join(["SoC", *names]), SOC, *BRANCHES)


SHAPES = [
    wide("SoC,OCV_-10C,OCV_25C,OCV_40C"),
    wide("SoC,OCV_N10,OCV_P25,OCV_P40"),
    wide("SOC (%),-10 degC,25 degC,40 degC"),
    wide("soc,T=-10,T=25,T=40", SOC),
    wide("SoC,263.15K,298.15K,313.15K"),
    wide("SoC,-10,25,40"),
    wide("SoC,263,298,313"),
    wide(r"SoC (%) \ T (°F),14,77,104"),
    wide(",-10,25,40"),
    wide("0,-10,25,40"),
    wide("OCV (V),-10°C,25°C,40°C"),
    wide("SoC,OCV-10C,OCV25C,OCV40C"),
    wide("SoC,OCV_m10,OCV_25,OCV_40"),
    wide("SoC,V_n10degC,V_25degC,V_40degC"),
    wide("State of charge,OCV @ -10 °C [mV],OCV @ 25 °C [mV],OCV @ 40 °C [mV]", scale=1000),
    wide("SoC,OCV (-10 C),OCV (25 C),OCV (40 C)"),
    wide("SoC,-10,25,40\n%,V,V,V"),
    wide("SoC,OCV,OCV,OCV\n%,-10 °C,25 °C,40 °C"),
    wide("Cell 7\nSoC,OCV,,\n,-10,25,40"),
    wide(",Temperature (C),,\nSoC,-10,25,40"),
    wide("SoC,-10,25,40", [f"{each:.0%}" for each in SOC]),
    wide("DoD (%),-10C,25C,40C", 100 - 100 * SOC),
    wide("Discharged (mAh),OCV_-10C,OCV_25C,OCV_40C", 1800 - 1800 * SOC),
    wide("Capacity (Ah),-10C,25C,40C", 1.8 * SOC),
    text("SoC,-10C,SoC,25C,SoC,40C", SOC, ocv(-10), SOC[::-1], ocv(25)[::-1], SOC, ocv(40)),
    text("SoC_-10C,OCV,SoC_25C,OCV,SoC_40C,OCV", SOC, ocv(-10), SOC, ocv(25), SOC, ocv(40)),
    text("SoC,OCV_-10C,R0_-10C,OCV_25C,OCV_40C,dOCV/dT",
         SOC, ocv(-10), 2 + SOC, ocv(25), ocv(40), SOC / 1e4),
    branches("{way}arge {celsius}C"),
    branches("OCV_{celsius}C_{way}"),
    wide("Ladezustand,-1.0E+01,2.5E+01,4.0E+01"),
    long("SoC,T,OCV").replace("\n", ",0\n").replace("OCV,0", "OCV,Current"),
    long("SoC,Temperature,OCV"),
    long("soc,T,ocv"),
    long("soc,degC,Voltage (V)"),
    long("SoC,T (K),OCV", (263.15, 298.15, 313.15)),
    long("SoC,Temp,OCV", ("-10 °C", "25 °C", "40 °C")),
    long("SoC,Temp,OCV", [t + d for t in TEMPERATURES for d in np.linspace(-0.5, 0.5, 11)]),
    long("SoC,Temp,OCV", [cell for t in TEMPERATURES for cell in (t, *[""] * 10)]),
    across(r"T \ SoC"),
    across("T/SoC") + ",".join(["Total", *map(str, sum(map(ocv, TEMPERATURES)))]) + "\n",
    across("", cell="{:g}%"),
    across("Temperature (K)", (263.15, 298.15, 313.15), axis=SOC),
    across("Temp", ("-10 °C", "25 °C", "40 °C"), "SoC {:g}"),
    across("DoD", ("OCV_-10C", "OCV_25C", "OCV_40C"), axis=100 - 100 * SOC),
]  # fmt: skip


@pytest.mark.parametrize("table", SHAPES, ids=lambda table: table[:40])
def test_each_shape_gives_a_curve_for_each_temperature(read, table):
    campaign = read(table)
    assert_curves(campaign)
    spanned = pytest.approx(1.8) if "Ah)" in table else None
    assert [each.capacity_ah for each in campaign.ocv] == [spanned] * 3


TWICE = np.r_[SOC[::-1], SOC]
HYSTERESIS = np.r_[ocv(25)[::-1] - 0.02, ocv(25) + 0.02]


@pytest.mark.parametrize(
    ("table", "note"),
    [
        (text("refSoC,meanOCV", 100 * SOC, ocv(25)), "soc in percent"),
        (text("", ocv(25), 100 * SOC), "column 2 is taken for the SoC"),
        (text("SoC,Uo", SOC, ocv(25)), "by the values alone"),
        (text("Ah,Voltage", 2 - 2 * SOC, ocv(25)), "between empty and full"),
        (text("SoC,OCV_charge,OCV_discharge", SOC, *BRANCHES[2:4]), "mean of the charge"),
        (text("SoC,V_charge,OCV", SOC, ocv(25) + 0.03, ocv(25)), "'V_charge' are left out"),
        (text("SoC,OCV", TWICE, HYSTERESIS), "11 rows repeat an SoC"),
        (text("SoC,OCV,Way", TWICE, HYSTERESIS, ["dis"] * 11 + ["chg"] * 11), "mean of the charge"),
        (text("SoC,OCV,cell", TWICE, HYSTERESIS, [28] * 11 + [35] * 11), "2 curves that column"),
        (text("SoC,OCV,Temp", SOC, ocv(25), 22 + 6 * SOC), "from 22 to 28 °C"),
        (text("SoC,OCV,Temp", SOC, ocv(25), -999), "no plausible temperature"),
        (text("SoC,OCV_40C", SOC, ocv(25)), "says 40 °C, but is placed at the stated 25"),
        (text(",".join(["SoC", *map(str, SOC)]), ["OCV"], *ocv(25)), "read across"),
        (wide("SoC,-10,25,40"), "OCV at -10, 40 °C is not used"),
    ],
    ids=lambda value: value[:24],
)
def test_one_curve_at_a_stated_temperature(read, table, note):
    campaign = read(table, "temperature_c = 25")
    assert_curves(campaign, [25])
    assert note in said(campaign)


def test_stated_temperatures_and_columns_pick_curves(read):
    assert_curves(read(wide("SoC,-10,25,40"), "temperature_c = [-10, 40]"), (-10, 40))
    assert_curves(read(wide("SoC,a -10C,b 25C,c 40C"), 'columns = { ocv = "c 40C" }'), [40])
    assert_curves(read(long(""), "columns = { soc = 1, temperature = 2, ocv = 3 }"))


def test_cells_may_be_empty(read):
    cold, late = np.where(SOC < 0.35, np.nan, ocv(-10)), np.where(SOC > 0.95, 0, ocv(40))
    campaign = read(text("SoC,0,25,40,-10", SOC, np.nan, ocv(25), late, cold))
    assert [(each.temperature_c, each.soc.size) for each in campaign.ocv] == [
        (-10, 7),
        (25, 11),
        (40, 10),
    ]
    for each in campaign.ocv:
        np.testing.assert_allclose(each.ocv_v, ocv(each.temperature_c, each.soc))
    assert "column '0' has fewer than 2 values" in said(campaign)


@pytest.mark.parametrize("header", ["SoC,OCV_-10C,OCV_25C,OCV_40C", "SoC,-10,25,40", ",-10,25,40"])
@pytest.mark.parametrize("filler", ["0", "#DIV/0!"])
def test_a_first_row_with_a_filler_is_no_header(read, header, filler):
    campaign = read(wide(header).replace("3.195", filler))
    assert [(each.temperature_c, each.soc.size) for each in campaign.ocv] == [
        (-10, 10),
        (25, 11),
        (40, 11),
    ]


def test_curves_over_charge_share_their_full_end(read):
    cold = np.where((SOC < 0.15) | (SOC > 0.95), np.nan, ocv(-10))
    cold, warm = read(text("Discharged (Ah),-10C,25C", 2 - 2 * SOC, cold, ocv(25))).ocv
    assert (cold.capacity_ah, warm.capacity_ah) == pytest.approx((1.6, 2))
    np.testing.assert_allclose(cold.soc, np.arange(8) / 8, atol=1e-12)


def test_a_branch_that_ends_early_leaves_no_step_in_the_mean(read):
    charge = np.where(SOC < 0.25, np.nan, BRANCHES[2])
    table = text("SoC,Charge (V),Discharge (V)", SOC, charge, BRANCHES[3])
    assert_curves(read(table, "temperature_c = 25"), [25])


def test_a_workbook_with_a_sheet_for_each_temperature(read, tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    for celsius in TEMPERATURES:
        sheet = book.create_sheet(f"{celsius} °C")
        for row in [(None, "SoC", "OCV"), *zip([None] * 11, SOC, ocv(celsius), strict=True)]:
            sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    assert_curves(read((tmp_path / "book.xlsx").read_bytes()))


@pytest.mark.parametrize(
    ("table", "keys", "cause"),
    [
        (wide("SoC,-10,25,40"), "temperature_c = 10", "at -10, 25, 40 °C, but not at 10"),
        (wide("SoC,OCV1,OCV2,OCV3"), "", "several columns of OCV that no temperature"),
        (wide("SoC,1,2,3"), "", "several columns of OCV that no temperature"),
        (wide("SoC,0.5C,1C,2C"), "", "several columns of OCV that no temperature"),
        (wide("SoC,OCV_cell28,OCV_cell32,OCV_cell40"), "", "several columns of OCV"),
        (wide(""), "", "no header to give the temperatures of its 3 columns"),
        (long(""), "", "no header to say what column 2 is"),
        (long("SoC,Condition,OCV"), "", "3 curves that column 'Condition' tells apart"),
        (long("SoC,Temp,OCV", ("cold", "room", "hot")), "", "line 2.*'cold' is no temperature"),
        (long("SoC,Temp,OCV").replace("0.5,25", "0.5,"), "", "line 18.*temperature open"),
        (text("T = 25 C\nSoC,OCV", SOC, ocv(25)) + text("T = 40 C\nSoC,OCV", SOC, ocv(40)), "",
         "line 14.*starts the table of another temperature"),
        (wide("SoC,-10,25,40").replace("3.2125", "3.2l25"), "", "line 2, column '25'.*not a num"),
        (across("T").replace("3.2125", "3.2l25"), "", "line 3, column '0'.*not a number"),
        (wide("SoC,-10,25,40", 1 - SOC), "", "at -10 °C does not rise with the SoC"),
        (wide("DoD,-10,25,40"), "", "rises with the depth of discharge"),
        (wide("SoC (%),-10,25,40", SOC), "", 'from 0 to 0.01.*soc = "fraction"'),
        (text("level,OCV", SOC, ocv(25)), "", "no soc column, which an OCV table needs"),
        (text("SoC,OCV", SOC, ocv(25)), "", "holds no temperature"),
        (across("T/SoC").replace(",10,", ",n/a,"), "", "column 'n/a' is under none"),
        (wide("SoC,-10,25,40", scale=0.01), "", "values are not one cell's voltages"),
        ("SoC,OCV_0C,OCV_25C,OCV_80C\n0,3.2,3.25,3.3\n", "", "fewer than 2 SoCs"),
        (text("z,T,OCV", SOC, 25, ocv(25)), "", "no soc column"),
        (spectrum_text(), "", "holds impedance spectra, not a slow cycle or OCV table"),
    ],
    ids=lambda value: value[:24],
)  # fmt: skip
def test_a_table_that_cannot_be_read_names_the_cause(read, table, keys, cause):
    with pytest.raises(e2m.Eis2modError, match=cause):
        read(table, keys)


@pytest.mark.parametrize(
    ("table", "shown"),
    [
        (wide("SoC,-10,25,40"), "OCV table at 40 °C: 11 rows, SoC 0 to 1, 3.22 to 4.17 V"),
        (text("cell,soc,soh,mass", 1, SOC, 0.9, 45), "is not a spectrum, a log or an OCV table"),
        (text("Capacity (Ah),Voltage", SOC, ocv(25)), "voltage over charge, but no time"),
        (text("SoC,Current,Voltage", SOC, 1 + SOC, ocv(25)), "no time column, which a log needs"),
        (text("Frequency,Zreal,other", 1 + SOC, SOC, SOC), "no imaginary column"),
    ],
    ids=lambda value: value[:24],
)
def test_inspect_shows_the_curves_or_the_real_cause(save, capsys, table, shown):
    main(["inspect", str(save(table))])
    assert shown in "".join(capsys.readouterr())


def test_init_drafts_a_table_and_leaves_a_slow_cycle_its_temperature(save, tmp_path):
    save(wide("Ah,OCV_-10C,OCV_25C,OCV_40C", 2 * SOC), "table.csv")
    save(spectrum_text(), "25C_soc50.csv")
    assert main(["init", str(tmp_path)]) == 0
    campaign = e2m.read_campaign(tmp_path)
    assert_curves(campaign)
    assert campaign.nominal_capacity_ah == 2
    save(slow_cycle_text(temperature_c=24.2), "slow.csv")
    assert main(["init", str(tmp_path), "--force"]) == 0
    assert [(each.source, each.temperature_c) for each in e2m.read_campaign(tmp_path).ocv] == [
        ("slow.csv", 24.2),
        ("table.csv (-10 °C)", -10),
        ("table.csv (40 °C)", 40),
    ]


def test_a_build_has_each_temperatures_ocv(read, save):
    save(spectrum_text(1.2), "low.csv")
    campaign = read(wide("SoC,-10,25,40"), EIS.replace("eis.csv", "low.csv").replace("0.5", "0.2"))
    model = e2m.build(campaign, method="paper")
    for celsius in TEMPERATURES:
        assert model.soc_at_voltage(ocv(celsius, 0.5), celsius) == pytest.approx(0.5, abs=1e-3)


def test_a_file_of_another_kind_is_not_called_a_faulty_campaign(save):
    with pytest.raises(e2m.Eis2modError, match="a table of numbers, not TOML"):
        e2m.read_campaign(save(wide("SoC,-10,25,40")))
    with pytest.raises(e2m.Eis2modError, match="describes a pack"):
        e2m.read_campaign(save('model = "a.json"\n[pack]\nseries = 2', "pack.toml"))


@pytest.mark.parametrize("remark", ["SoC,50", "SoC,50,", "SoC,50,%", "Capacity,2500,mAh"])
def test_a_remark_above_a_spectrum_is_no_header_of_temperatures(save, remark):
    rows = spectrum_text(50).partition("\n")[2]  # its real parts look like voltages
    (spectrum,) = e2m.read_spectra(save(f"{remark}\n{rows}"))
    assert_spectrum(spectrum, 50)


@pytest.mark.parametrize("reader", [e2m.read_log, e2m.read_profile, e2m.read_spectra])
def test_an_ocv_table_in_place_of_another_file_is_called_one(save, reader):
    tables = [wide("SoC,-10,25,40"), long("soc,T,ocv"), across("T"), wide("SoC,OCV1,OCV2,OCV3")]
    for table in [*tables, text("refSoC,meanOCV", SOC, ocv(25)), text("", SOC, ocv(25))]:
        with pytest.raises(e2m.Eis2modError, match="holds an OCV table, not"):
            reader(save(table))


def test_the_awkward_table_and_campaign(data):
    campaign = e2m.read_campaign(data / "awkward" / "escapes.toml")
    assert campaign.name == 'Cell "A"\tlot 7'
    percent, volts = np.loadtxt(data / "awkward" / "ocv_table.csv", delimiter=",", skiprows=1).T
    (table,) = campaign.ocv
    np.testing.assert_allclose([table.soc, table.ocv_v], [percent / 100, volts])
