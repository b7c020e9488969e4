"""A program written against a release keeps working."""

import pytest
import releases
from releases import recorded

BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def takes_every_call(new, old):
    """Whether each call that fits the old signature means the same in the new one."""
    old_names, now = [name for name, _, _ in old], {name: rest for name, *rest in new}
    positions = [name for name, kind, _ in old if kind in BY_POSITION]
    kept = all(
        name in now
        and now[name][0] in (kind, "POSITIONAL_OR_KEYWORD")
        and default in ("required", now[name][1])
        for name, kind, default in old
    )
    added = [rest for name, rest in now.items() if name not in old_names]
    needs_no_more = all(default != "required" or "VAR" in kind for kind, default in added)
    return kept and needs_no_more and list(now)[: len(positions)] == positions


@pytest.mark.parametrize(
    ("new", "fits"),
    [
        (lambda a, b=1, *, c=2: 0, True),
        (lambda a=0, b=1, d=3, c=2, **more: 0, True),
        (lambda a, d=3, b=1, *, c=2: 0, False),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda a, b=5, *, c=2: 0, False),
        (lambda a, b=1, *, e=2: 0, False),
        (lambda a, b=1, *, c=2, d: 0, False),
    ],
)
def test_the_check_on_signatures_can_fail(new, fits):
    old = releases.signature(lambda a, b=1, *, c=2: 0)
    assert takes_every_call(releases.signature(new), old) == fits


def test_names_and_signatures(release):
    old, new = recorded(release, "python_names"), releases.python_names()
    assert [name for name in old if name not in new] == []
    assert [k for k, each in old.items() if each and not takes_every_call(new[k], each)] == []


def test_flags(release):
    old, new = recorded(release, "flags"), releases.flags()
    for flag, was in old.items():
        assert set(was.pop("choices") or ()) <= set(new[flag].pop("choices") or ()), flag
        assert new[flag] == was, flag
    commands = {flag.rpartition(" ")[0] for flag in old}
    added = [flag for flag in new if flag not in old and flag.rpartition(" ")[0] in commands]
    assert [flag for flag in added if new[flag]["required"]] == []


def test_fmu_variables_and_value_references(release, model, tmp_path):
    old, new = recorded(release, "fmu_variables"), releases.fmu_variables(model, tmp_path)
    assert {name: new.get(name) for name in old} == old


def test_casadi_states_inputs_and_outputs(release, model):
    assert releases.casadi_names(model) == recorded(release, "casadi_names")


@pytest.mark.filterwarnings("ignore:PyBaMM's stock Thevenin")
def test_pybamm_parameters(release, model):
    new = releases.pybamm_keys(model)
    for kind, keys in recorded(release, "pybamm_keys").items():
        assert set(keys) - set(new[kind]) == set()
