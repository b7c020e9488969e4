"""`eis2mod demo`."""

import argparse
from pathlib import Path

import eis2mod_pybamm as e2m
from eis2mod_pybamm._errors import Eis2modError
from eis2mod_pybamm._files import write_text
from eis2mod_pybamm.cli import export, pack
from eis2mod_pybamm.cli._scoring import print_scores
from eis2mod_pybamm.cli._shared import Commands, add_command

_PACK = """\
# A small cooled pack of the simulated demo cell, in a fast charge. Change it, and run it again:
#   eis2mod pack pack.toml -o .
#   eis2mod export pack.toml --to fmu -o pack.fmu
model = "../cell.json"

[pack]
series = 12
parallel = 4
groups_per_module = 6
capacity_spread = 0.02
resistance_spread = 0.05
conductance_w_per_k = 0.15  # from each cell to the coolant
coolant_w_per_k = 15  # mass flow times specific heat

[bms]  # these limits are made up
temperature_max_c = 33
charge_c_rate = { 0 = 0.3, 25 = { "0.4" = 1.5, "0.8" = 0.8 } }  # by temperature, then by SoC

[load]
experiment = ["Charge at 2C until 80% SoC", "Rest for 10 minutes"]
soc0 = 0.1
ambient_c = 20  # the coolant at the inlet
"""


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "demo",
        "run the whole job on the bundled, simulated cell",
        ["eis2mod demo demo"],
        run,
    )
    parser.add_argument(
        "folder", type=Path, metavar="OUT", help="gets cell.json, cell.fmu, report.html and pack/"
    )


def run(arguments: argparse.Namespace) -> None:
    folder = arguments.folder
    if folder.is_file():
        raise Eis2modError(f"{folder} is a file. Give a folder for the demo's results.")
    # cell.json is also the name that users give their own models.
    if (file := folder / "cell.json").exists() and e2m.load(file).name != e2m.demo_model().name:
        raise Eis2modError(f"{file} holds another cell's model. Give the demo a folder of its own.")
    toml = folder / "pack" / "pack.toml"
    pack.check_folder(toml.parent, (), ())
    if toml.is_file() and toml.read_bytes() != _PACK.encode():
        raise Eis2modError(f"{toml} is not the demo's own. Give the demo a folder of its own.")
    print(f"The demo cell's data are simulated. They are in {e2m.demo_campaign().parent}")
    analysis = e2m.analyse(e2m.demo_campaign(), progress=True)
    print(analysis.model)
    print(f"Wrote {analysis.model.save(file)}")
    # The C/10 logs repeat the slow cycle that the model was built from.
    logs = sorted((e2m.demo_campaign().parent / "profiles").glob("*_*.csv"))
    scores = [e2m.validate(analysis.model, log) for log in logs if "0.1C" not in log.name]
    print_scores(scores)
    print(f"Wrote {e2m.write_report(analysis, folder / 'report.html', scores=scores)}")
    print(f"Wrote {e2m.to_fmu(analysis.model, folder / 'cell.fmu', progress=True)}")
    print(f"Wrote {write_text(toml, _PACK)}, a small pack of this cell in a fast charge.")
    print("A pack's first run after an install compiles its code, for up to a minute.", flush=True)
    parser = argparse.ArgumentParser()
    commands = parser.add_subparsers()
    pack.register(commands)
    export.register(commands)
    fmu = toml.with_suffix(".fmu")
    for words in (["pack", f"-o={toml.parent}"], ["export", "--to=fmu", f"-o={fmu}"]):
        step = parser.parse_args([*words, f"--model={file}", "--", str(toml)])
        step.run(step)
