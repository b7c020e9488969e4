"""What column headers mean.

Names are in lower case without spaces or punctuation, and the first that a table has wins.
`name=unit` implies a unit, and `name!` counts only beside a unit that fits. A name that is one of
these with more words around it, such as `measCurrent`, needs no entry: see words.py.
"""

from dataclasses import dataclass

NAMES = {
    "frequency": """actfreq frequency freq f frequenz fréquence frequence frecuencia frq
        actualfrequency eisfreq eisfrequency eisf 频率 setfreq appliedfrequency
        angularfrequency=rad/s omega=rad/s ω=rad/s""",
    "real": """rez z'a z' zreal zre realz realimpedance impedancereal reimpedance zrealpart realpart
        realpartofz realteil eiszreal zr zprime real re rs! 实部 resistance r""",
    "imaginary": """imz z''b z'' zimag zim zimg zimaginary imagz imgz imaginaryz imaginaryimpedance
        impedanceimag impedanceimaginary imimpedance zimagpart imaginarypart imagpart
        imaginarypartofz imaginärteil eiszimag zi zdoubleprime imaginary imag img im 虚部
        reactance x""",
    "modulus": """|z| zmod zmag zabs absz modz magz absoluteimpedance impedancemodulus zmodulus
        impedancemagnitude zmagnitude modulus magnitude betrag mod mag abs z impedance""",
    "phase": """phasez zphz zphase phaseofz phaseangle impedancephase phase argz zarg zangle
        phaseshift phi φ theta θ angle phz 相位""",
    "time": """testtime totaltime cumulativetime progtime programtime programduration runtime
        elapsedtime timeelapsed elapsed test! totaltesttime 总时间 测试时间 time zeit temps tiempo
        时间 t seconds=s secs=s sec=s minutes=min hours=h testduration timeduration xvalue=s""",
    "date": """datetime dateandtime date/time timestamp absolutetime realtime dpttime unixtime
        datetimeiso systemtime epoch datenum 绝对时间 date datum 日期 timeofday clocktime
        clock uhrzeit""",
    "step_time": "steptime relativetime stepduration tstep step! timeinstep 相对时间 工步时间",
    "current": """current i amps=A mamps=mA cur curr strom courant corriente 电流 im! idc iwe
        amperes=A""",
    "voltage": """ecell eweece voltage cellvoltage terminalvoltage batteryvoltage voltagemeasured
        measuredvoltage volts=V mvolts=mV volt vol! potential ewe u v spannung tension voltaje
        电压 vdc vf e! edc restvoltage""",
    "ocv": "ocv opencircuitvoltage opencircuitpotential ocp uocv vocv voc eoc uoc",
    "counter_voltage": "ece",
    "power": "power p! watt=W watts=W leistung 功率",
    "temperature": """celltemperature celltemp batterytemperature batterytemp surfacetemperature
        surfacetemperaturet temperaturet temperature temp temperatur température tcell tsurf tbat
        tbatt auxtemperature logtemp 温度 t tcan surface!""",
    "ambient": """ambienttemperature ambienttemp ambient chambertemperature chambertemp chambert
        tamb tambient tenv tchamber""",
    "charge": "ahaccu=Ah ahbal=Ah netcapacity qqo ah=Ah chargecounter netcharge charge! q!",
    "charged": "chargecapacity chargingcapacity chgcap qcharge ahcha=Ah",
    "discharged": "dischargecapacity dischargingcapacity dchgcap qdischarge ahdch=Ah discharged",
    "throughput": "amphr=Ah mamphr=mAh capacity cap 容量",
    "charge_step": "dq!",
    "set_current": "controli! control!",
    "c_rate": "crate=C crates=C icrate=C currentcrate=C",
    "soc": "soc stateofcharge",
    "mode": """command steptype status state md mode stepname stepmode direction 工步类型 状态
        zustand betriebsart modus schrittart état etat estado modo stato modalità tryb režim
        режим состояние 模式 モード 状態 상태 모드""",
    "sweep": """zcycle spectrum spectrumid sweep scan cyclenumber cycleid cycleindex cyclecount
        cycle""",
    "step": "stepcount step stepindex stepid stepnumber ns segment line 工步号",
}

# BioLogic leaves the current out of some files, and keeps the charge of each row instead.
CURRENT_ROLES = ("current", "charge_step", "set_current", "c_rate")
IMPEDANCE_PARTS = ("real", "imaginary", "modulus", "phase")

DIMENSION_OF = {
    "frequency": "frequency", "real": "impedance", "imaginary": "impedance",
    "modulus": "impedance", "phase": "phase", "time": "time", "date": "time", "step_time": "time",
    "current": "current", "set_current": "current", "voltage": "voltage", "ocv": "voltage",
    "counter_voltage": "voltage", "power": "power", "temperature": "temperature",
    "ambient": "temperature", "charge": "charge", "charged": "charge", "discharged": "charge",
    "throughput": "charge", "charge_step": "charge", "soc": "soc",
    "core_temperature": "temperature", "c_rate": "current",
}  # fmt: skip

# For a name outside the lists, with a unit that fits: the role whose pattern it holds.
STEMS = {
    "ambient": r"(chamber|ambient|oven|environment|climate).*temp|temp.*(chamber|ambient|oven)",
    "temperature": r"temp(?!s|o|l)|^aux.*t$|thermocouple",
    "frequency": r"freq",
    "current": r"current",
    "voltage": r"volt|potential",
    "power": r"power",
}
# Settings, summaries and other sensors, which a stem must not pick up.
NOT_MEASURED = (
    r"set|limit|max|min|range|start|end|cutoff|target|applied|nominal|rise|delta|circuit|board"
    r"|offset|amplitude|over|ref|anode|cathode|attempt|/dt|comp|aux.*volt|.step"
)


@dataclass(frozen=True)
class Meaning:
    role: str
    rank: int
    needs_unit: bool


def _index() -> tuple[dict[str, list[Meaning]], dict[str, str]]:
    meanings: dict[str, list[Meaning]] = {}
    implied = {}
    for role, names in NAMES.items():
        for rank, entry in enumerate(names.split()):
            key, _, unit = entry.rstrip("!").partition("=")
            meanings.setdefault(key, []).append(Meaning(role, rank, entry.endswith("!")))
            if unit:
                implied[key] = unit
    return meanings, implied


MEANINGS, IMPLIED_UNITS = _index()
