"""numba switched off, without its private options, or with a cache that fails."""

import json
import os
import runpy
import subprocess
import sys

import numba
import pytest

from eis2mod_pybamm.model.compiling import compiled

RUNS = """
import eis2mod_pybamm as e2m
cell = e2m.simulate(e2m.demo_model(), [0, 10], 1.0, soc0=0.5, ambient_c=20.0)
pack = e2m.Pack(e2m.demo_model(), 2, 2).simulate([0, 10], 2.0, soc0=0.5)
volts = [*cell["voltage_v"], *pack.frame["voltage_v"]]
"""
# A limit on the size of files fails as a full disk does, and holds for root too.
HINDERED = f"""
import json, resource, numba
from numba.core.cpu import CPUTargetOptions
for name in "_nrt", "no_cfunc_wrapper":
    delattr(next(each for each in CPUTargetOptions.__mro__ if name in vars(each)), name)
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
{RUNS}
def own(): pass
assert numba.njit(own) is own
print(json.dumps(volts))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on the size of files")
def test_a_cell_and_a_pack_without_jit_private_options_or_room_for_a_cache(tmp_path):
    """All at once, as the pack takes long to compile."""
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-B", "-c", HINDERED], env=environment)
    exec(RUNS, usual := {})
    assert json.loads(printed) == pytest.approx(usual["volts"], rel=1e-12)
    assert any(tmp_path.iterdir())
    assert not any(tmp_path.rglob("*.nbc"))


def test_references_go_uncounted_where_numba_allows_it():
    try:
        numba.njit(_nrt=False)(lambda: 0)()
    except KeyError:
        pytest.skip("this numba has no such option")
    assert compiled(allocates=False)(lambda: 0).targetoptions["_nrt"] is False


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Makes the same function anew, as another process would, with its cache beside its file."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    (tmp_path / "probe.py").write_text(
        "from eis2mod_pybamm.model.compiling import compiled\n"
        "@compiled()\n"
        "def double(x):\n"
        "    return 2 * x\n"
    )
    return lambda: runpy.run_path(tmp_path / "probe.py", run_name=__name__)["double"]


def hits(function):
    assert function(2.0) == 4.0
    return len(function.stats.cache_hits)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda _: b"", lambda old: old[:-20], lambda old: old[::-1]])
def test_a_damaged_cache_is_made_again(fresh, tmp_path, suffix, damage):
    assert hits(fresh()) == 0
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [hits(fresh()), hits(fresh())] == [0, 1]


def test_a_cache_that_can_be_neither_read_nor_replaced(fresh, tmp_path):
    assert hits(fresh()) == 0
    (index,) = tmp_path.rglob("*.nbi")
    index.unlink()
    index.mkdir()
    assert [hits(fresh()), hits(fresh())] == [0, 0]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not take its home from HOME")
def test_an_install_and_a_home_that_cannot_be_written(fresh, tmp_path, monkeypatch):
    """Not even root can make a folder within a file."""
    (file := tmp_path / "__pycache__").touch()
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(file))
    function = fresh()
    assert (hits(function), function.stats.cache_path) == (0, None)
