"""One log, written as each instrument writes it."""

import datetime as dt

import numpy as np
from readers.samples import CURRENT, TIME, VOLTAGE, log_text, table

TAB = {"delimiter": "\t"}
STEP = np.repeat(np.arange(5), 10)
STEP_TIME = TIME - np.where(STEP, 100 * STEP - 10, 0)
MODE = np.select([CURRENT > 0, CURRENT < 0], ["D", "C"], "R")


def stamps(pattern, start=dt.datetime(2024, 3, 4, 23, 56)):
    return [(start + dt.timedelta(seconds=each)).strftime(pattern) for each in TIME]


def clock(seconds):
    return [str(dt.timedelta(seconds=each)) for each in seconds]


NESTED = (
    "Cycle Index,Chg. Cap.(Ah)\n,Step Index,Step Type,Step Time,Capacity(Ah)\n"
    ",,DataPoint,Total Time,Current(A),Voltage(V)\n1,0.2\n"
    + "".join(
        f",{step},CC Chg,00:01:40,0.5,7\n"
        + table("", "", "", 1, clock(TIME[rows]), -CURRENT[rows], VOLTAGE[rows])
        for step, rows in enumerate(np.split(np.arange(50), 5))
    )
)
LAYOUTS = {
    "biologic": table(
        "BT-Lab ASCII FILE\n\nmode\ttime/s\tcontrol/V/mA\tEcell/V\t<I>/mA\t",
        1,
        TIME,
        9,
        VOLTAGE,
        -1000 * CURRENT,
        decimal=",",
        **TAB,
    ),
    "biologic without current": table(
        "time/s\tdq/mA.h\tEwe/V", TIME, -CURRENT / 0.36, VOLTAGE, **TAB
    ),
    "biologic with dates": table(
        "time/s\tEwe/V\tI/mA", stamps("%m/%d/%Y %H:%M:%S.0000"), VOLTAGE, -1000 * CURRENT, **TAB
    ),
    "three electrodes": table(
        "time/s\tEwe/V\tEce/V\tI/mA", TIME, VOLTAGE + 0.1, 0.1, -1000 * CURRENT, **TAB
    ),
    "arbin": table(
        "Date_Time,Step_Time(s),Test_Time(s),Current(A),Voltage(V),dV/dt(V/s)",
        stamps("\t%m/%d/%Y %H:%M"),
        STEP_TIME,
        TIME,
        -CURRENT,
        VOLTAGE,
        0,
    ),
    "maccor": table(
        "Today's Date\t3/4/2024\nRec#\tCyc#\tTestTime\tmAmps\tVolts\tState",
        1,
        0,
        [f"  0d {each}.00" for each in clock(TIME)],
        1000 * abs(CURRENT),
        1000 * VOLTAGE,
        MODE,
        **TAB,
    ),
    "maccor minutes": table(
        "Rec#\tTest (Min)\tStep (Min)\tAmps\tVolts\tMD",
        1,
        TIME / 60,
        STEP_TIME / 60,
        abs(CURRENT),
        VOLTAGE,
        MODE,
        **TAB,
    ),
    "basytec": table(
        "~Resultfile from Basytec\n~\n~Time[h] DateTime t-Step[h] Command U[V] I[A]",
        TIME / 3600,
        stamps("%d.%m.%Y %H:%M:%S"),
        0,
        "Pause",
        VOLTAGE,
        -CURRENT,
        delimiter=" ",
    ),
    "novonix": table(
        "[Summary]\nNovonix\n[Data]\nStep Time (h),Run Time (h),Current (A),Potential (V)",
        0,
        TIME / 3600,
        -CURRENT,
        VOLTAGE,
    ),
    "neware": table(
        "DataPoint,Time,Total Time,Current(µA),Voltage(mV)",
        1,
        clock(STEP_TIME),
        clock(TIME),
        -1e6 * CURRENT,
        1000 * VOLTAGE,
    ),
    "neware step time": table(
        "Step,Relative Time(h:min:s.ms),Cur(mA),Voltage(V)",
        STEP,
        clock(STEP_TIME),
        -1000 * CURRENT,
        VOLTAGE,
    ),
    "neware bare step time": table(
        "Step Index,Time,Current(A),Voltage(V)", STEP, clock(STEP_TIME), -CURRENT, VOLTAGE
    ),
    "neware without steps": table(
        "Record ID,Time(H:M:S:ms),Cur(A),Vol(V)", 1, clock(STEP_TIME), -CURRENT, VOLTAGE
    ),
    "neware nested": NESTED,
    "digatron": table(
        "Status,Program Duration#s,Voltage#V,Current#A\nMSG,0,Test started,",
        "PAU",
        TIME,
        VOLTAGE,
        -CURRENT,
    ),
    "gamry": table(
        "EXPLAIN\nCURVE\tTABLE\n\tPt\tT\tVf\tIm\n\t#\ts\tV\tA",
        "",
        1,
        TIME,
        VOLTAGE,
        -CURRENT,
        **TAB,
    ),
    "pybamm": table(
        "Time [s],Current [A],X-averaged overpotential [V],Terminal voltage [V]",
        TIME,
        CURRENT,
        0.1,
        VOLTAGE,
    ),
    "two counters, no sign": table(
        "t,I,V,Charge Capacity (Ah),Discharge Capacity (Ah)",
        TIME,
        abs(CURRENT),
        VOLTAGE,
        np.cumsum(CURRENT < 0) / 480,
        np.cumsum(CURRENT > 0) / 240,
    ),
    "newest first": table("t,I,V", TIME[::-1], CURRENT[::-1], VOLTAGE[::-1]),
    "date beside time": table(
        "Date;Time;I;U", stamps("%d.%m.%y"), stamps("%H:%M:%S"), CURRENT, VOLTAGE, delimiter=";"
    ),
    "unix time": table(
        "timestamp,current,voltage",
        [str(1700000000000 + 1000 * int(each)) for each in TIME],
        CURRENT,
        VOLTAGE,
    ),
    "minutes and seconds": table(
        "time,current,voltage",
        [f"{each // 60:02.0f}:{each % 60:04.1f}" for each in TIME],
        CURRENT,
        VOLTAGE,
    ),
    "days before the hours": table(
        "Test Time,I,V", [f"0:0{each}" for each in clock(TIME)], CURRENT, VOLTAGE
    ),
    "milliseconds after a colon": table(
        "Time(H:M:S:ms),I,V", [f"{each}:000" for each in clock(TIME)], CURRENT, VOLTAGE
    ),
    "swapped leads": table("t,I,V", TIME, -CURRENT, -VOLTAGE),
    "line break in a cell": table(
        "t,remark,I,V", TIME, ['"first,\nsecond"', *[""] * 49], CURRENT, VOLTAGE
    ),
    "lines in quotes": "".join(f'"{line}"\n' for line in log_text().splitlines()),
}
