"""Whether a log points to a smaller capacity than the SoC filter was given.

On a flat OCV the filter follows its count, and takes the few millivolts that a lost capacity shows
for an error of the model. So the log is followed again with less capacity, to see if that fits.
"""

from collections.abc import Iterator
from copy import copy
from functools import cache

import numpy as np

from eis2mod_pybamm._arrays import Floats
from eis2mod_pybamm._errors import Note
from eis2mod_pybamm.bms.filter_kernel import COLUMNS
from eis2mod_pybamm.bms.filter_settings import Status
from eis2mod_pybamm.bms.soc_filter import SocFilter

_SOC, _SD, _VOLTAGE, _STATUS = map(COLUMNS.index, ("soc", "soc_sd", "voltage_v", "status"))
_STEP, _FINER_STEPS, _LEAST = 0.1, (0.05, 0.025), 0.5
_LEAST_SPAN_SOC = 0.2  # over less, even a third of the capacity moves the SoC by few points
# The miss must fall to this share. On 72 sound logs of ten measured cells, with whole models and
# with two branches, no capacity that passed the next two checks took it under 0.64. On nine logs of
# three LFP cells, with a capacity 25 % too large, it fell to 0.46 or less.
_BETTER = 0.55
_APART_SD = 2.0
_NOTICED = 0.85  # the model of one LFP cell fits the drive cycle of another best at 0.9


def lost_capacity(start: SocFilter, samples: Floats, out: Floats, source: str) -> Iterator[Note]:
    """`out` is what a filter like the unused `start` made of the samples."""
    capacity_scale, resistance_scale = start._scales
    is_read = np.isin(out[_STATUS], [Status.OK, Status.DISAGREES, Status.RESTARTED])
    weight_s = np.where(is_read, samples[0], 0.0)
    if np.ptp(out[_SOC]) < _LEAST_SPAN_SOC or not weight_s.any():
        return

    def followed(share: float) -> Floats:
        follower = copy(start)
        follower._scales = share * capacity_scale, resistance_scale
        return out if share == 1 else follower._follow(samples)

    @cache
    def miss_v(share: float) -> float:
        errors_v = np.where(is_read, samples[2] - followed(share)[_VOLTAGE], 0.0)
        return float(np.average(np.abs(errors_v), weights=weight_s))

    best = 1.0
    while best > _LEAST and miss_v(less := round(best - _STEP, 3)) < miss_v(best):
        best = less
    if best == 1:
        return
    for step in _FINER_STEPS:
        best = min(best - step, best, best + step, key=miss_v)
    if best > _NOTICED:
        return
    other = followed(best)
    apart = np.abs(other[_SOC] - out[_SOC])
    matters = (apart > _APART_SD * np.hypot(other[_SD], out[_SD])).any()
    if matters and miss_v(best) < _BETTER * miss_v(1.0):
        message = (
            f"{source}: the voltage points to about {100 * best:.0f} % of the capacity, which takes"
            f" the mean miss from {1e3 * miss_v(1.0):.0f} to {1e3 * miss_v(best):.0f} mV. The SoC "
            f"may be up to {100 * apart.max():.0f} points off, which soc_sd does not show."
        )
        scale = f"capacity_scale={best * capacity_scale:.2g} (--capacity-scale)"
        advice = f"Give {scale}, or check the current sensor's gain and offset."
        yield Note(message, advice, warning=True)
