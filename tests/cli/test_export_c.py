from cells import linear_cell

import eis2mod_pybamm as e2m
from eis2mod_pybamm.cli.main import main


def test_the_command_writes_what_to_c_does(tmp_path, capsys):
    model = str(linear_cell().save(tmp_path / "cell.json"))
    options = ["--prefix", "nmc", "--tolerance", "0.002"]
    assert main(["export", model, "--to", "c", "-o", f"{tmp_path}/firmware/", *options]) == 0
    assert "nmc_selftest()" in capsys.readouterr().out
    for file in e2m.to_c(model, tmp_path / "direct", "nmc", tolerance_v=0.002):
        assert (tmp_path / "firmware" / file.name).read_bytes() == file.read_bytes()


def test_a_wrong_option_gets_a_message(tmp_path, capsys):
    start = ["export", str(linear_cell().save(tmp_path / "cell.json")), "-o", f"{tmp_path}/out"]
    assert main([*start, "--to", "c", "--prefix", "my-cell"]) == 2
    assert "cannot start a name in C" in capsys.readouterr().err
    assert main([*start, "--to", "fmu", "--prefix", "a"]) == 2
    assert "--prefix belongs to --to c" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_the_tolerance_reaches_modelica_too(demo_model, tmp_path):
    model, path = str(demo_model.save(tmp_path / "cell.json")), tmp_path / "Cell.mo"
    assert main(["export", model, "--to", "modelica", "-o", str(path), "--tolerance", "0"]) == 0
    written = path.read_bytes()
    assert written == e2m.to_modelica(model, path, tolerance_v=0).read_bytes()
