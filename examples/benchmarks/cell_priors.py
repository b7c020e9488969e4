"""The physical priors that the measured cells' own fits give, and each cell scored without its own.

    python cell_priors.py DATA

DATA is that of accuracy.py. It takes about two minutes on two cores. No kept-back log enters the
priors. The Samsung 30Q has no share in them, as its tests contradict each other.
"""

import argparse
import warnings
from collections.abc import Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from unittest.mock import patch

import measured_cells
import numpy as np
import pandas as pd

import eis2mod_pybamm as e2m
from eis2mod_pybamm.identify.fit.priors import PRIORS, Prior

FROM_CELLS = [name for name, prior in PRIORS.items() if "cell_priors.py" in prior.source]
# These keep other values or spreads, mostly as the cells' own cost accuracy in the cold or on
# simulated cells.
NOT_TAKEN = [
    *("kinetic_n", "electrolyte_over_soc", "surface_activation", "branch_over_soc"),
    *("knee_s", "knee_activation", "knee_exponent", "hysteresis_v", "hysteresis_gamma"),
]
_WIDENED = 2.0  # so that the fits say more than the present priors do
_SHOWN = 0.5  # of its variance at most is left, where a cell's tests show a value


def is_over_soc(name: str) -> bool:
    """Such a prior has only a spread, of the many waves that make up a curve."""
    return name.endswith("_over_soc")


def own_values(data: Path, cell: str) -> dict[str, float]:
    """Each value that this cell's tests show, as a logarithm if its prior is one."""
    warnings.simplefilter("ignore", e2m.Eis2modWarning)
    folder, campaign, _ = measured_cells.CELLS[cell]
    wide = {
        name: PRIORS[name]._replace(
            spread=PRIORS[name].spread * _WIDENED ** (not is_over_soc(name))
        )
        for name in FROM_CELLS + NOT_TAKEN
    }
    with patch.dict(PRIORS, wide):
        names, mean, variance = e2m.analyse(campaign(data / folder)).circuit.posterior
    found = {}
    for name, prior in wide.items():
        own, shown = mean[np.equal(names, name)], 1 - variance[np.equal(names, name)]
        if is_over_soc(name) and shown.sum() > 1:
            found[name] = prior.spread * np.sqrt(own @ own / shown.sum())
        elif not is_over_soc(name) and (shown > _SHOWN).any():
            centre = np.log(prior.typical) if prior.unit.startswith("ln") else prior.typical
            found[name] = centre + prior.spread * own[shown > _SHOWN].mean()
    return found


def priors_of(values: pd.DataFrame) -> dict[str, Prior]:
    """The median and the standard deviation over the cells, which are the rows."""
    found = {}
    for name, column in values.items():
        prior, middle = PRIORS[name], column.median()
        if is_over_soc(name):
            found[name] = prior._replace(spread=middle)
        elif column.count() > 2:
            typical = np.exp(middle) if prior.unit.startswith("ln") else middle
            found[name] = prior._replace(typical=typical, spread=column.std())
    return found


def figures(data: Path, cell: str, priors: Mapping[str, Prior]) -> pd.Series:
    warnings.simplefilter("ignore", e2m.Eis2modWarning)
    folder, read, kept_back = measured_cells.CELLS[cell]
    campaign = read(data / folder)
    with patch.dict(PRIORS, {name: priors[name] for name in FROM_CELLS if name in priors}):
        model = e2m.build(campaign)
    return measured_cells.by_log(model, campaign, kept_back(data / folder)).abs().mean()


def main(data: Path) -> None:
    cells = list(measured_cells.CELLS)
    sound = [cell for cell in cells if cell != measured_cells.CONTRADICTORY]
    with ProcessPoolExecutor() as pool:
        values = pd.DataFrame(pool.map(partial(own_values, data), sound), sound)
        rows = {
            name: (values[name].count(), *prior[:2], *PRIORS[name][:2], name in FROM_CELLS)
            for name, prior in priors_of(values).items()
        }
        headings = "cells", "their typical", "their spread", "ours", "our spread", "taken"
        print(pd.DataFrame(rows, headings).T.to_string(float_format="{:.3g}".format), flush=True)
        without = [priors_of(values.drop(index=cell, errors="ignore")) for cell in cells]
        table = pd.DataFrame(pool.map(partial(figures, data), cells, without), cells)
    print(f"\nEach cell with the priors of the others\n{table.round(1).to_string(na_rep='')}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    main(parser.parse_args().data)
