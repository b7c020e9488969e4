"""How far the figures move when the spread of one prior is halved or doubled.

    python priors.py DATA STORE [PRIOR ...]

DATA and STORE are those of accuracy.py. All priors take about half an hour on two cores.
"""

import argparse
import re
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from unittest.mock import patch

import scoring

import eis2mod_pybamm as e2m
from eis2mod_pybamm.identify.fit.priors import PRIORS

ALLOWED_SHARE, ALLOWED_MV = 0.15, 2.0

# These act on logs, calibration or the error band, of which these figures have none.
_IDLE = re.compile(r"(load|floor|aged|unseen|stated|found)_.*|.*_correction.*")

read_campaign = cache(e2m.read_campaign)


def figures(folders: Mapping[str, Path], name: str, factor: float) -> scoring.Figures:
    warnings.simplefilter("ignore", e2m.Eis2modWarning)
    found = {}
    with patch.dict(PRIORS, {name: PRIORS[name]._replace(spread=factor * PRIORS[name].spread)}):
        for cell, folder in folders.items():
            score, targets = scoring.CELLS[cell]
            values = score(e2m.build(read_campaign(folder / "campaign.toml")), folder)
            found |= {f"{cell} {key}": values[key] for key in targets}
    return found


def print_sensitivities(data: Path, store: Path, names: Sequence[str] = ()) -> None:
    folders = {
        cell: scoring.virtual_folder(cell, store) if cell in scoring.VIRTUAL_SETS else data / cell
        for cell in scoring.CELLS
    }
    names = names or [
        name for name, prior in PRIORS.items() if prior.spread and not _IDLE.fullmatch(name)
    ]
    cases = [(names[0], 1.0), *((name, factor) for name in names for factor in (0.5, 2.0))]
    print(f"\nThe figure that moves most, as a share of {ALLOWED_SHARE:.0%} or {ALLOWED_MV:g} mV")
    with ProcessPoolExecutor() as pool:
        results = pool.map(partial(figures, folders), *zip(*cases, strict=True))
        usual, missed = next(results), 0
        for (name, factor), found in zip(cases[1:], results, strict=True):
            moves = {
                key: abs(found[key] - value) / max(ALLOWED_SHARE * value, ALLOWED_MV)
                for key, value in usual.items()
            }
            worst = max(moves, key=moves.__getitem__)
            missed += moves[worst] > 1
            print(
                f"{name:24} x{factor:<4g}{moves[worst]:5.2f}  {worst}: {usual[worst]:.1f} to "
                f"{found[worst]:.1f}{'  MISSED' if moves[worst] > 1 else ''}",
                flush=True,
            )
    print(f"{missed} of {len(cases) - 1} changes move a figure by more than is allowed")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("store", type=Path)
    parser.add_argument("names", nargs="*", metavar="prior")
    print_sensitivities(**vars(parser.parse_args()))
