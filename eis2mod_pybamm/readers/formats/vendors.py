"""The instruments whose files say more than their headers do."""

import re
from collections.abc import Sequence

from eis2mod_pybamm.readers.tables.headers import Header
from eis2mod_pybamm.readers.tables.table import PLAIN, Vendor

_SI = {"impedance": "ohm", "frequency": "Hz", "phase": "deg", "voltage": "V", "time": "s"}
_NUMBER = r"([-+.,\de]+)"

BIOLOGIC = Vendor(
    "BioLogic", r"(EC|BT)-Lab ASCII|^ox/red$|^Ns changes$|^<?E(we|cell)>?/V$", "negative"
)
GAMRY = Vendor("Gamry", r"\A\s*EXPLAIN\b|^Z?CURVE\W+TABLE", None, _SI, rf"^EOC\W+QUANT\s+{_NUMBER}")
ZPLOT = Vendor(
    "ZPlot or Autolab",
    r"\A\W*(ZPLOT|ZView|Z60W)",
    None,
    _SI,
    rf"Open Circuit Potential \(V\):\s*{_NUMBER}",
)
VERSASTUDIO = Vendor("VersaStudio", r"^<Application>|^<Segment\d+>", None, _SI)
DIGATRON = Vendor(
    "Digatron",
    r"^Zreal1$|^AhAccu|^Prog Time$|^Program Duration#",
    "negative",
    _SI | {"impedance": "mOhm", "current": "A", "temperature": "degC"},
)
ARBIN = Vendor(
    "Arbin",
    r"^Step[_ ]Index$(?s:.*)^Charge[_ ]Capacity ?(\(|$)|^Test_ID$(?s:.*)^Zmod$",
    "negative",
    _SI | {"current": "A", "charge": "Ah", "temperature": "degC"},
)
NEWARE = Vendor(
    "Neware",
    r"^DataPoint$|^D?Chg\. Cap\.|^Record (Index|ID|number)$",
    "negative",
    {"temperature": "degC"},
)
LANDT = Vendor(
    "Landt",
    r"^DPt-Time$|^date_time_iso_string$|^Step-State$|^AuxTemp/dC|^S(pe)?Cap(acity)?/mAh/g$"
    r"|^(Index|Record)\n(.*\n)*Test ?Time(/.*)?\n(.*\n)*(SysTime|State|StepStatus)$"
    r"|^(Index|Record)\nTestTime(/.*)?\n(.*\n)*Current/.?A$|^测试时间(/.*)?\n(.*\n)*电流/.?A$",
    "negative",
    {"temperature": "degC"},
)
RELAXIS = Vendor("RelaxIS", r"\bData: ?Frequency\b", None, _SI | {"temperature": "degC"})
IVIUM = Vendor("Ivium", discharge_sign="negative", units=_SI | {"current": "A"})
PALMSENS = Vendor("PalmSens", discharge_sign="negative")
ZAHNER = Vendor("Zahner")
OWN = Vendor("eis2mod", r"^usable_soc$", "positive", {"soc": "fraction"}, instrument=False)

_VENDORS = (
    BIOLOGIC,
    GAMRY,
    ZPLOT,
    VERSASTUDIO,
    RELAXIS,
    DIGATRON,
    Vendor("CH Instruments", r"^Instrument Model:\s*CHI", None, _SI, rf"^Init E \(V\) = {_NUMBER}"),
    LANDT,
    Vendor(
        "Maccor",
        r"^MACCOR|^Today'+s Date|^Cyc#$|^DPt Time$",
        "negative",
        {"impedance": "ohm", "phase": "deg", "voltage": "V", "temperature": "degC"},
    ),
    Vendor("BaSyTec", r"Basytec|^~Time\[", "negative"),
    Vendor("Novonix", r"^Novonix", "negative"),
    Vendor("Parstat", r"^Zre \(ohms\)$"),
    Vendor(
        "Battery Data Format",
        r"^Test Time / \w+$|^test_time_(milli)?second$",
        "negative",
        instrument=False,
    ),
    NEWARE,
    ARBIN,
    OWN,
)


def is_from(vendor: Vendor, text: str) -> bool:
    return re.search(vendor.signature, text, re.IGNORECASE | re.MULTILINE) is not None


def identify(headers: Sequence[Header], preamble: str = "") -> Vendor:
    """The vendor by the text above the table and by its headers."""
    text = "\n".join([preamble[:4000], *(header.text for header in headers)])
    return next((vendor for vendor in _VENDORS if is_from(vendor, text)), PLAIN)
