from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cells import linear_cell
from matplotlib import pyplot
from matplotlib.figure import Figure

import eis2mod_pybamm as e2m
from eis2mod_pybamm.report import plots

pytestmark = pytest.mark.filterwarnings("ignore::eis2mod_pybamm.Eis2modWarning")

TABLE = pd.read_csv(Path(__file__).parents[2] / "examples" / "life" / "check_ups.csv")
STORED = {"time_s": [0, 86400], "current_a": 0.0, "soc0": 0.5, "years": 1}
PACK = e2m.Pack(linear_cell(), 3, 2, temperature_gradient_k=10, capacity_spread=0.02)


def by_the_root(days, temperature_c):
    return 1 - 4e-4 * temperature_c * days**0.5


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def life():
    return e2m.fit_life(TABLE[TABLE["cell"].isin([1, 3, 6, 8, 9, 11, 12])])


@pytest.fixture(scope="module")
def forecast(life):
    return e2m.simulate_life(PACK, life, **STORED, temperature_c=35, end_soh=0.98)


def legend(ax):
    return [each.get_text() for each in ax.get_legend().get_texts()]


def drawn(ax, dashes):
    return [each for each in ax.lines if each.get_ls() == dashes and len(each.get_xdata()) > 1]


@pytest.mark.parametrize("variable", ["soh", "resistance_scale"])
def test_a_fit_shows_each_check_up_and_the_law(life, variable, ax):
    assert plots.life_fit(life, variable, ax=ax) is ax
    assert not pyplot.get_fignums()
    points, table = drawn(ax, "None"), life.check_ups
    assert np.array_equal(np.vstack([x.get_xydata() for x in points]), table[["days", variable]])
    stored, cycled = drawn(ax, "-"), drawn(ax, "--")
    assert (len(stored), len(cycled)) == (3, 4)
    laws = np.concatenate([each.get_ydata()[1:] for each in stored + cycled])
    assert np.array_equal(laws, table[f"{variable}_fitted"])
    assert legend(ax) == ["10 °C", "25 °C", "45 °C", "Stored", "Cycled"]
    assert stored[2].get_color() == cycled[3].get_color() != stored[0].get_color()


def test_one_cell_is_named_in_plain_text_and_what_it_lacks_is_refused(ax):
    table = TABLE.loc[TABLE["cell"] == 5, ["days", "soh"]].assign(cell="$a_^$")
    alone = e2m.fit_life(table)
    plots.life_fit(alone, ax=ax).figure.draw_without_rendering()
    assert [each.get_text() for each in ax.texts] == ["$a_^$"]
    assert legend(ax) == ["Stored"]
    with pytest.raises(e2m.Eis2modError, match="The table has no resistance"):
        plots.life_fit(alone, "resistance_scale", ax=ax)


def test_many_temperatures_share_few_colours(ax):
    table = pd.DataFrame([(c, d, c) for c in range(16, 43, 3) for d in (0, 100, 200)])
    table.columns = ["cell", "days", "temperature_c"]
    table["soh"] = by_the_root(table["days"], table["temperature_c"])
    plots.life_fit(e2m.fit_life(table), ax=ax)
    assert legend(ax) == ["About 20 °C", "About 30 °C", "About 40 °C", "Stored"]
    assert not ax.texts


@pytest.mark.parametrize("variable", ["soh", "resistance_scale"])
def test_a_forecast_shows_its_interval_and_its_cells(forecast, variable, ax):
    plots.life_forecast(forecast, variable, ax=ax)
    assert np.array_equal(ax.lines[0].get_xydata(), forecast[["years", variable]])
    interval, cells = (each.get_paths()[0].vertices[:, 1] for each in ax.collections)
    assert interval.min() == forecast[f"{variable}_low"].min()
    assert interval.max() == forecast[f"{variable}_high"].max()
    assert np.ptp(cells) == np.ptp(forecast.cell(variable))


def test_the_end_of_life_is_marked(forecast, ax):
    days = forecast.end_of_life().days
    assert legend(plots.life_forecast(forecast, ax=ax))[-1] == f"End of life on day {days:.0f}"
    assert ax.lines[-1].get_xydata().tolist() == [[days / 365.25, 0.98]]


def test_a_function_s_forecast_has_no_interval(ax):
    own = e2m.simulate_life(linear_cell(), by_the_root, **STORED, end_soh=0.5)
    assert legend(plots.life_forecast(own, ax=ax)) == ["Forecast", "End of life, not reached"]
    energy = plots.life_forecast(own, "usable_energy_wh", ax=Figure().subplots())
    assert np.array_equal(energy.lines[0].get_ydata(), own["usable_energy_wh"])
    with pytest.raises(e2m.Eis2modError, match="Did you mean 'soh'"):
        plots.life_forecast(own, "SoH", ax=ax)


@pytest.mark.parametrize(("time_s", "row"), [(None, -1), (86400, 1)])
def test_a_map_shows_the_cells_of_a_forecast(forecast, time_s, row, ax):
    shown = plots.pack_map(forecast, "soh", time_s=time_s, ax=ax).images[0].get_array()
    assert np.array_equal(shown, forecast.cell("soh")[row].T)


def test_a_study_shows_lives_that_outlast_it(ax):
    sweep = {"temperature_c": [10, 45]}
    study = e2m.study_life(PACK, by_the_root, **STORED, sweep=sweep, stride_days=400, workers=1)
    endless, ended = study.cases["end_of_life_days"]
    assert endless == np.inf and ended < 365
    _, medians, arrows = plots.pack_study(study, "end_of_life_days", ax=ax).lines
    assert arrows.get_xydata().tolist() == [[365.25, 0]]
    assert list(medians.get_xdata()) == [365.25, ended]
    assert "1 of 2 lives outlast" in ax.get_title("left")
    assert plots.pack_study(study, ax=Figure().subplots()).get_xlabel() == "Usable energy (Wh)"
    for cases, counted in ((study.cases, 1), (study.cases[:1], 0)):
        unswept = e2m.PackStudy(cases, ())
        bars = plots.pack_study(unswept, "end_of_life_days", ax=Figure().subplots()).collections
        # The outline has two corners at the top of each bar.
        assert sum(each.get_paths()[0].vertices[:, 1].sum() / 2 for each in bars) == counted
