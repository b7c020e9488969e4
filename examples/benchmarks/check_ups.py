"""`compare` and `age` on simulated cells of known ageing, and on measured ones, with the targets.

    python check_ups.py [DATA] [--virtual STORE]

DATA (default: $EIS2MOD_DATA) holds lg_m50 and ageing. STORE keeps four campaigns of each of five
PyBaMM parameter sets, which take a quarter of an hour to make.
"""

import argparse
import os
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pybamm
import scoring

import eis2mod_pybamm as e2m

SETS = ("OKane2022", "Chen2020", "Ecker2015", "Mohtat2020", "Ai2020")
KINDS = ("fresh", "sei", "kinetics", "lithium")
FILM_OHM_AH = 0.03  # 6 mohm in a 5 Ah cell; PyBaMM's own film is lost in the noise


def parameter_values(name: str, kind: str) -> pybamm.ParameterValues:
    """With a film, which "sei" doubles. "kinetics" halves both exchange currents.

    "lithium" takes an eighth of the negative electrode's away, and has no target.
    """
    values = pybamm.ParameterValues(name)
    volume_m3 = values["Number of electrodes connected in parallel to make a cell"]
    for key in ("Negative electrode thickness", "Electrode height", "Electrode width"):
        volume_m3 *= values[f"{key} [m]"]
    solid_m3 = volume_m3 * values["Negative electrode active material volume fraction"]
    area_m2 = 3 * solid_m3 / values["Negative particle radius [m]"]
    ohm = FILM_OHM_AH / values["Nominal cell capacity [A.h]"] * (2 if kind == "sei" else 1)
    values["SEI resistivity [Ohm.m]"] = ohm * area_m2 / values["Initial SEI thickness [m]"]
    for electrode in ("Negative", "Positive") if kind == "kinetics" else ():
        key = f"{electrode} electrode exchange-current density [A.m-2]"
        values[key] = lambda *state, fresh=values[key]: fresh(*state) / 2
    if kind == "lithium":
        values["Initial concentration in negative electrode [mol.m-3]"] *= 0.88
    return values


def virtual_campaign(name: str, kind: str, folder: Path, **options: object) -> e2m.Campaign:
    """Made only if `folder` lacks it. Each kind has noise of its own."""
    if not folder.exists():
        values, film = parameter_values(name, kind), {"SEI": "constant"}
        e2m.virtual_cell(values, folder, physics_options=film, seed=KINDS.index(kind), **options)
    return e2m.read_campaign(folder)


def largest_share(table: pd.DataFrame) -> float:
    """Of the changes at the last check-up, whatever their signs."""
    change = table["change_ohm"][table["check_up"] == table["check_up"].max()].abs()
    return float(change.max() / change.sum())


def spectra_at(campaign: e2m.Campaign, celsius: float, socs: Sequence[float]) -> list[e2m.Spectrum]:
    names = [f"/{celsius:g}C_soc{round(100 * soc):03d}.csv" for soc in socs]
    return [each for each in campaign.spectra if each.source.endswith(tuple(names))]


def simulated(store: Path) -> None:
    rows, options = {}, {"logs": ["driving"], "log_socs": [0.5], "progress": True}
    for name in SETS:
        campaigns = {k: virtual_campaign(name, k, store / f"{name}_{k}", **options) for k in KINDS}
        models = {kind: e2m.build(each) for kind, each in campaigns.items()}
        for kind in KINDS[1:]:
            full, spectra = models[kind], spectra_at(campaigns[kind], 20, (0.25, 0.5, 0.75))
            aged = e2m.age(models["fresh"], spectra, full.capacity_ah)
            logs = scoring.indexed_logs(store / f"{name}_{kind}")["driving"]
            logs.sort(key=lambda log: log["temperature_c"][0])
            apart = [scoring.apart_mv(full, aged, [log]) for log in logs]
            rows[name, kind] = {
                "share, campaigns": largest_share(
                    e2m.compare([campaigns["fresh"], campaigns[kind]])
                ),
                "share, models": largest_share(e2m.compare([models["fresh"], full])),
                "fresh / mV": scoring.apart_mv(full, models["fresh"], logs),
                "aged / mV": np.mean(apart),
                **{f"{g['temperature_c'][0]:g} C": mv for g, mv in zip(logs, apart, strict=True)},
                "in the band / %": np.mean([e2m.validate(aged, g).held_percent for g in logs]),
            }
    table = pd.DataFrame(rows).T
    print(f"Simulated with PyBaMM's DFN, against a full rebuild\n{table.round(2).to_string()}")
    table = table.drop("lithium", level=1)
    shares = table.xs("sei", level=1).filter(like="share").min(axis=1)
    for target, missed in {
        "a share of 0.8": shares.index[shares < 0.8],
        "5 mV in the mean": table.index[table["aged / mV"] > 5],
        "5 mV at every temperature": table.index[table.filter(regex=" C$").max(axis=1) > 5],
    }.items():
        print(f"{target}: {f'MISSED by {list(missed)}' if len(missed) else 'met'}")


def misfit_percent(model: e2m.CellModel, spectrum: e2m.Spectrum) -> float:
    """Below 100 Hz, where the leads play no part."""
    kept = spectrum.frequency_hz < 100
    modelled = model.impedance(spectrum.frequency_hz[kept], spectrum.soc, spectrum.temperature_c)
    return float(100 * np.sqrt(np.mean(np.abs(modelled / spectrum.impedance_ohm[kept] - 1) ** 2)))


def by_cell(folder: Path) -> dict[str, list[tuple[e2m.Spectrum, float]]]:
    cells: dict[str, list[tuple[e2m.Spectrum, float]]] = {}
    for spectrum, soh in zip(*e2m.read_labelled_spectra(folder), strict=True):
        cells.setdefault(spectrum.cell, []).append((spectrum, soh))
    return cells


def aged_m50(data: Path) -> None:
    fresh, rows = e2m.build(data / "lg_m50" / "campaign.toml"), []
    for labelled in by_cell(data / "ageing" / "lg_m50").values():
        spectra, soh = [each for each, _ in labelled], labelled[0][1]
        given = [each for each in spectra if each.temperature_c == 25 and each.soc >= 0.5]
        aged = e2m.age(fresh, given, soh * fresh.capacity_ah)
        for each in spectra if soh < 0.9 else ():
            misfits = {"fresh": misfit_percent(fresh, each), "aged": misfit_percent(aged, each)}
            rows.append({"C": each.temperature_c, "SoC": each.soc, **misfits})
    table = pd.DataFrame(rows).pivot_table(["fresh", "aged"], "C", "SoC").round(1)
    print(f"\nLG M50 under 90 % SoH, aged from SoC 0.5 to 0.95 at 25 C: misfit in %\n{table}")


def neighbours(data: Path) -> None:
    """One check-up to the next is next to no ageing, so little should exceed the noise."""
    flags = []
    for labelled in by_cell(data / "ageing" / "zhang2020").values():
        spectra = [each for each, _ in labelled]
        for n in range(10, len(spectra) - 1, 10):
            flags += (
                e2m.compare(spectra[n : n + 2]).query("check_up == 1")["exceeds_noise"].tolist()
            )
    print(f"\nzhang2020, neighbouring check-ups: {sum(flags)} of {len(flags)} changes are marked")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", nargs="?", type=Path, default=os.environ.get("EIS2MOD_DATA"))
    parser.add_argument("--virtual", type=Path, metavar="STORE")
    options = parser.parse_args()
    if not (options.data or options.virtual):
        parser.error("give DATA, --virtual or both")
    warnings.simplefilter("ignore", e2m.Eis2modWarning)
    if options.virtual:
        simulated(options.virtual)
    if options.data:
        aged_m50(options.data)
        neighbours(options.data)


if __name__ == "__main__":
    main()
