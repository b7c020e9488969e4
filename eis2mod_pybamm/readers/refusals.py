"""Why nothing could be read from a file that may have been meant as one of several things."""

from collections.abc import Sequence

from eis2mod_pybamm.readers.options import ReadOptions, WrongContentError, setting
from eis2mod_pybamm.readers.tables.columns import missing_column
from eis2mod_pybamm.readers.tables.grid import axis_of
from eis2mod_pybamm.readers.tables.headers import assign_roles
from eis2mod_pybamm.readers.tables.numbers import number_in
from eis2mod_pybamm.readers.tables.table import RawTable
from eis2mod_pybamm.readers.tables.vocabulary import CURRENT_ROLES

# For each content: the columns that it needs, each with the roles that will do.
_NEEDS = {
    "a spectrum": {
        "frequency": {"frequency"},
        "real": {"real", "modulus"},
        "imaginary": {"imaginary", "phase"},
    },
    "a log": {
        "time": {"time", "date", "step_time"},
        "current": {*CURRENT_ROLES, "power"},
        "voltage": {"voltage", "ocv"},
    },
    "an OCV table": {"soc": {"soc"}, "ocv": {"ocv"}},
}
_SUMMARIES = {
    "a spectrum": "frequency with real and imaginary",
    "a log": "time, current and voltage",
    "an OCV table": "soc and ocv",
}
CONTENTS = tuple(_NEEDS)


def nearest_content(
    tables: Sequence[RawTable], options: ReadOptions, contents: Sequence[str]
) -> tuple[str, RawTable] | None:
    """What the file was most likely meant as, if one thing stands out, and the table."""
    best, most = None, 0.0
    for table in tables:
        roles = set(assign_roles(table.headers, options.columns)) | set(options.columns)
        if "ocv" in roles and any(header.text == "T" for header in table.headers):
            roles.discard("time")
        for content in contents:
            needs = _NEEDS[content].values()
            share = sum(bool(roles & each) for each in needs) / len(needs)
            is_stated = any(options.columns.keys() & each for each in needs)
            is_narrow = content == "an OCV table" and (
                "ocv" in roles or "a spectrum" not in contents
            )
            if share > most and (share > 0.5 or is_stated or is_narrow):
                best, most = (content, table), share
    return best


def why_unread(
    tables: Sequence[RawTable], options: ReadOptions, name: str, contents: Sequence[str]
) -> WrongContentError:
    """Name the missing column only where the others show what the file was meant as."""
    for table in tables:
        corner, *others = [header.text for header in table.headers if header.text] or [""]
        if axis_of(corner) and others and all(number_in(each) is not None for each in others):
            return WrongContentError(
                f"{name} is a grid over '{corner}', but its values are not one cell's voltages, so "
                "it is not taken for an OCV table. If it is one, head its columns as in OCV_25C."
            )
    if nearest := nearest_content(tables, options, contents):
        content, table = nearest
        roles = assign_roles(table.headers, options.columns).keys()
        lacking = [role for role, enough in _NEEDS[content].items() if not roles & enough]
        if lacking:
            return missing_column(table, name, lacking[0], content, options)
    table = max(tables, key=lambda each: len(assign_roles(each.headers, {})))
    needs = "; ".join(f"{content} needs {_SUMMARIES[content]}" for content in contents)
    if not table.has_header:
        return WrongContentError(
            f"{name} has no header, so its {len(table.headers)} columns are unknown. Give each by "
            f"its quantity and number, such as {setting('columns', '1', 'time')}; {needs}."
        )
    texts = [header.text for header in table.headers if header.text]
    shown = ", ".join(f"'{text[:40]}'" for text in texts[:14]) + (", ..." if texts[14:] else "")
    if "voltage" in assign_roles(table.headers, {}) and "charge" in map(axis_of, texts):
        return WrongContentError(
            f"{name} holds a voltage over charge, but no time, so it is no log. Its columns are "
            f"{shown}. If that voltage is the OCV, say so: {setting('columns', 'HEADER', 'ocv')}."
        )
    return WrongContentError(
        f"{name} is not {', '.join(contents[:-1])} or {contents[-1]}, as far as its columns tell: "
        f"{shown}. If it is, name them, as in {setting('columns', 'HEADER', 'time')}; {needs}."
    )
