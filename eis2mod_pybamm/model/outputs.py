"""An output that the back ends know only from the description."""

from eis2mod_pybamm.model.expression import Named, Value

# By unit: how a name ends, and whether a pack adds it up over its cells in series and in parallel.
_UNITS = {
    "1": ("", False, False),
    "degC": ("_c", False, False),
    "V": ("_v", True, False),
    "A": ("_a", False, True),
    "W": ("_w", True, True),
}


class Output(Named):
    """It is computed after a step, from the new states and temperature, and that step's heat.

    `since` is the format version that brought it, which fixes its place among an FMU's variables.
    """

    def __init__(self, name: str, definition: Value, title: str, unit: str, *, since: int) -> None:
        super().__init__(name, definition, title if unit == "1" else f"{title} [{unit}]")
        self.unit, self.since, self.port = unit, since, name.removesuffix(_UNITS[unit][0])

    def of_pack(self, mean: Value, series: Value, parallel: Value) -> Value:
        """The pack's value, from the mean over its cells."""
        _, in_series, in_parallel = _UNITS[self.unit]
        return mean * (series if in_series else 1) * (parallel if in_parallel else 1)
