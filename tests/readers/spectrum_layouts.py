"""One spectrum, written as each instrument writes it."""

import numpy as np
from readers.samples import DEGREES, FREQUENCY, IM, MODULUS, RE, table

F = FREQUENCY
TAB = {"delimiter": "\t"}
GAMRY = (
    "EXPLAIN\nTAG\tEISGALV\nEOC\tQUANT\t3.65\tOpen Circuit (V)\nOCVCURVE\tTABLE\t2\n\t"
    "Pt\tT\tVf\tVm\n"
    "\t#\ts\tV vs. Ref.\tV\n\t0\t1\t3.6\t3.6\n\t1\t2\t3.6\t3.6\nZCURVE\tTABLE\n"
    "\tPt\tTime\tFreq\tZreal\tZimag\n\t#\ts\tHz\tohm\tohm"
)
ZPLOT = '"ZPlotW Data File: Version 3.2c"\n"Raw Data"\n0,3,0,1,9,0.1\n99\n'
LAYOUTS = {
    "biologic": table(
        "EC-Lab ASCII FILE\nNb header lines : 5\nfi  10,000\n\nfreq/Hz\tRe(Z)/Ohm\t-Im(Z)/Ohm\t",
        F,
        RE,
        -IM,
        decimal=",",
        **TAB,
    ),
    "gamry": table(GAMRY, "", 1, 2, F, RE, IM, **TAB),
    "gamry aborted": table(GAMRY, "", 1, 2, F, RE, IM, **TAB)
    + "EXPERIMENTABORTED\tTOGGLE\tT\nFRACURVE\tTABLE\t1\n"
    + "\tPt\tT\tV\tI\tX\n\t#\ts\tV\tA\t#\n\t0\t1\t2\t3\t4\n",
    "zplot": table(
        ZPLOT + "\"  Freq (Hz)  Ampl  Bias  Z'(a)  Z''(b)\"", F, 0, 0, RE, IM, delimiter=", "
    ),
    "nova": table(
        "Index;Frequency (Hz);Z' (Ω);-Z'' (Ω);Z (Ω);-Phase (°)",
        1,
        F,
        RE,
        -IM,
        MODULUS,
        -DEGREES,
        delimiter=";",
    ),
    "chi": table(
        "A.C. Impedance\nInstrument Model:  CHI760E\n\nFreq/Hz, Z'/ohm, Z\"/ohm\n",
        F,
        RE,
        IM,
        delimiter=", ",
    ),
    "versastudio": table(
        "<Application>\n</Application>\n<Segment1>\n"
        "Definition=Segment #, Frequency(Hz), E Real, Z Real, Z Imag, 0",
        0,
        F,
        9,
        RE,
        IM,
    )
    + "</Segment1>\n<Graph1>\n1,2,3,4,5\n",
    "parstat": table(
        "Potential (V)\tFrequency (Hz)\tZre (ohms)\tZim (ohms)\t\n3.5\t0\t0\t0\t",
        3.5,
        F,
        RE,
        IM,
        "",
        **TAB,
    ),
    "powersuite": table("Frequency\t Zre\t Zimg", F, RE, IM, delimiter="\t ", end="\r\r\n"),
    "digatron": table(
        "Battery name;X\n\nStatus;Voltage;SetFreq;Zreal1;Zimg1;ActFreq;\n"
        ";[V];[EIS];[EIS];[EIS];[EIS];\nMSG;Start: 1;;;;;",
        "EIS",
        3.7,
        1,
        1000 * RE,
        1000 * IM,
        F,
        "",
        delimiter=";",
    ),
    "maccor": table(
        "MACCOR, INC.  AC Impedance Test\n1  2  0  0\n\nFreq(Hz)\tZ'(a)\tZ''(b)\tIMag\n",
        F,
        RE,
        IM,
        7,
        **TAB,
    ),
    "bdf": table("Frequency / Hz,Absolute Impedance / ohm,Phase / deg", F, MODULUS, DEGREES),
    "prefixes": table("f [kHz],Re Z [mOhm],-Im Z [µΩ]", F / 1000, 1000 * RE, -1e6 * IM),
    "capitals": table("FREQ (HZ),ZREAL (MΩ),ZIMAG (MOHM)", F, 1000 * RE, 1000 * IM),
    "omega": table("omega,real,imag", 2 * np.pi * F, RE, IM),
    "bare radians": table("freq,zmod,phase", F, MODULUS, np.radians(DEGREES)),
    "bare degrees": table("freq,zmod,phase", F, MODULUS, DEGREES),
    "numpy comment": table(
        "# freq(Hz) Zre(mOhm) Zim(mOhm)", F, 1000 * RE, 1000 * IM, delimiter=" "
    ),
    "aligned": table("Frequency (Hz)   Z real (ohm)   Z imag (ohm)", F, RE, IM, delimiter="    "),
    "no header": table("", F, RE, IM),
    "no header, -Im": table("", F, RE, -IM, delimiter=" ", decimal=","),
    "no header, polar": table("", F, MODULUS, DEGREES, **TAB),
    "no header, frequency last": table("", RE, IM, F),
}
