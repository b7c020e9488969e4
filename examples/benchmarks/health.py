"""The state of health of measured cells that the estimator has never seen, with the targets.

    python health.py [DATA] [--robustness]

DATA (default: $EIS2MOD_DATA) holds ageing/lg_m50 and ageing/zhang2020.
"""

import argparse
import os
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import eis2mod_pybamm as e2m

TARGET_POINTS = {"lg_m50": 1.5, "zhang2020": 5.0}
TARGET_HELD = 0.85
DRAWS = 10
CUTS = {
    "1 kHz and below": lambda frequency: frequency <= 1001,
    "0.1 Hz and above": lambda frequency: frequency >= 0.099,
    "1 Hz to 1 kHz": lambda frequency: (frequency >= 0.99) & (frequency <= 1001),
    "every third point": lambda frequency: np.arange(frequency.size) % 3 == 0,
}


def unseen(spectra, soh, groups) -> pd.DataFrame:
    """The estimates for each group of cells, from a whole `fit_health` on the other cells."""
    spectra, cells = np.array(spectra), np.array([each.cell for each in spectra])
    frames = []
    for group in groups:
        out = np.isin(cells, group)
        frame = e2m.fit_health(spectra[~out], soh[~out]).estimate(spectra[out], interval=0.9)
        frames.append(frame.assign(label=soh[out], guess=soh[~out].mean()))
    return pd.concat(frames, ignore_index=True)


def figures(frame: pd.DataFrame) -> dict[str, float]:
    """A flag's interval holds any SoH, so it earns nothing here. No estimate counts as a guess."""
    plain = frame[~frame["flagged"]]
    return {
        "error": 100 * (frame["soh"].fillna(frame["guess"]) - frame["label"]).abs().mean(),
        "guess": 100 * (frame["guess"] - frame["label"]).abs().mean(),
        "held": plain["label"].between(plain["soh_low"], plain["soh_high"]).sum() / len(frame),
        "half_width": 50 * (plain["soh_high"] - plain["soh_low"]).mean(),
        "flagged": frame["flagged"].mean(),
    }


def show(title: str, frame: pd.DataFrame) -> None:
    line = (
        "{title}: off by {error:.2f} points (guessing {guess:.1f}); 90% intervals of "
        "+-{half_width:.1f} hold {held:.1%}; {flagged:.1%} flagged"
    )
    print(line.format(title=title, **figures(frame)), flush=True)


def robustness(spectra, soh, cells) -> None:
    for count in (5, 8, 12) if len(cells) > 12 else (3, 4):
        draw = np.random.default_rng(count)
        groups = [draw.choice(cells, len(cells) - count, replace=False) for _ in range(DRAWS)]
        groups = [g for g in groups if np.ptp(soh[[each.cell not in g for each in spectra]])]
        show(f"  trained on {count} cells, {len(groups)} draws", unseen(spectra, soh, groups))
    for title, keeps in CUTS.items():
        cut = [
            replace(each, frequency_hz=each.frequency_hz[k], impedance_ohm=each.impedance_ohm[k])
            for each in spectra
            for k in [keeps(each.frequency_hz)]
        ]
        show(f"  {title}", unseen(cut, soh, cells))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", nargs="?", type=Path, default=os.environ.get("EIS2MOD_DATA"))
    parser.add_argument("--robustness", action="store_true", help="fewer cells, and fewer points")
    arguments = parser.parse_args()
    if arguments.data is None:
        parser.error("give the folder of the data, or set EIS2MOD_DATA")
    warnings.simplefilter("ignore", e2m.Eis2modWarning)
    for name, target in TARGET_POINTS.items():
        spectra, soh = e2m.read_labelled_spectra(arguments.data / "ageing" / name)
        cells = sorted({each.cell for each in spectra})
        title = (
            f"{name}, each of {len(cells)} cells left out (targets {target} and {TARGET_HELD:.0%})"
        )
        show(title, unseen(spectra, soh, cells))
        if arguments.robustness:
            robustness(spectra, soh, cells)


if __name__ == "__main__":
    main()
