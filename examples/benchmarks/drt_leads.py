"""R0 from the DRT of measured spectra whose leads are lossy, with the targets.

    python drt_leads.py [DATA]

DATA (default: $EIS2MOD_DATA) holds lg_m50 and ageing.
"""

import argparse
import os
from pathlib import Path

import numpy as np
import pandas as pd

import eis2mod_pybamm as e2m


def figures(spectrum: e2m.Spectrum) -> dict[str, object]:
    result = e2m.drt(spectrum)
    return {
        "point": spectrum.source.rpartition("_")[0],
        "r0": result.r0_ohm,
        "crossing": result.zero_crossing_ohm,
        "share": result.r0_ohm / spectrum.impedance_ohm.real.min(),
        "beyond": 2 * np.pi * spectrum.frequency_hz.max() * result.peaks[0].tau_s < 1,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", nargs="?", type=Path, default=os.environ.get("EIS2MOD_DATA"))
    if (data := parser.parse_args().data) is None:
        parser.error("give the folder of the data, or set EIS2MOD_DATA")
    sets = {"fresh": [e2m.read_spectra(path)[0] for path in data.glob("lg_m50/eis*/*.csv")]}
    for name in ("lg_m50", "zhang2020"):
        sets[name] = e2m.read_labelled_spectra(data / "ageing" / name)[0]
    tables = {name: pd.DataFrame(map(figures, spectra)) for name, spectra in sets.items()}
    for name, table in tables.items():
        print(
            f"{name}: {len(table)} spectra, R0 at least {table['share'].min():.1%} of the smallest "
            f"real part (target 85%), {table['beyond'].sum()} with a peak beyond the band"
        )
    ranges = (
        tables["fresh"].groupby("point")[["r0", "crossing"]].agg(lambda x: np.ptp(x) / x.mean())
    )
    wider = (ranges["r0"] - ranges["crossing"]).max()
    print(f"Over like cells, R0 spreads {wider:.1%} more than the zero crossing (target 4%)")


if __name__ == "__main__":
    main()
