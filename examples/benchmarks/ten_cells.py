"""The body, the end and the band of the ten measured cells, beside a textbook fit.

    python ten_cells.py DATA

DATA is that of accuracy.py, with the folder `cells`. It takes about two minutes on two cores.
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import measured_cells
import pandas as pd
import textbook

import eis2mod_pybamm as e2m


def figures(data: Path, cell: str) -> pd.Series:
    warnings.simplefilter("ignore", e2m.Eis2modWarning)
    folder, read, kept_back = measured_cells.CELLS[cell]
    campaign, logs = read(data / folder), kept_back(data / folder)
    analysis = e2m.analyse(campaign)
    found = measured_cells.by_log(analysis.model, campaign, logs).abs().mean()
    plain = textbook.fitted(analysis)
    errors = [
        measured_cells.errors(plain.voltage, log, textbook.first_soc(plain, log, soc0), campaign)
        for log, soc0 in logs
    ]
    peer = pd.DataFrame(errors).abs().mean().add_prefix("textbook ")
    warned = sum(note.warning for note in analysis.model.provenance.notes)
    return pd.concat([found, peer, pd.Series({"warnings": warned})])


def main(data: Path) -> None:
    cells = list(measured_cells.CELLS)
    with ProcessPoolExecutor() as pool:
        table = pd.DataFrame(pool.map(partial(figures, data), cells), cells)
    print(table.round(2).to_string(na_rep=""))
    for cell, found in table.iterrows():
        missed = measured_cells.missed_targets(str(cell), found)
        if found["body mV"] >= found["textbook body mV"]:
            missed.append("the textbook fit has the better body")
        if missed:
            print(f"MISSED, {cell}: {'; '.join(missed)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    main(parser.parse_args().data)
