"""The C as a firmware engineer meets it: compilers, linkers, sizes and the self-test."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
from cells import linear_cell
from firmware import CORTEX_M4, STRICT, cortex_m4_object, flash_bytes, gcc, output_of, zig

import eis2mod_pybamm as e2m

LIBM = {"expf", "expm1f", "asinhf", "powf", "sqrtf", "logf", "fabsf", "fminf", "fmaxf"}

TWO_CELLS = """
#include <string.h>
#include "nmc.h"
#include "LFP_2.h"
#include "nmc.h"

int main(void)
{
    nmc_state first;
    LFP_2_state second;
    nmc_outputs one;
    LFP_2_outputs other;
    int is_wrong = nmc_init(&first, 1.0f, 0.0f) != NMC_OK || LFP_2_init(&second, 1.0f, 0.0f);
    /* From above the tables to below them, and across every column. */
    first.now.soc = 1.3f;
    for (int n = 0; n < 3000; n++) {
        (void)nmc_step(&first, NMC_CAPACITY_AH, (float)(n % 140 - 60), 2.0f, &one);
        (void)LFP_2_step(&second, LFP_2_CAPACITY_AH, (float)(n % 140 - 60), 2.0f, &other);
    }
    /* Any bits at all, as readings and then as the filter's memory. */
    nmc_filter filter;
    nmc_estimate found;
    uint32_t bits = 1u;
    for (int n = 0; n < 20000; n++) {
        float sample[4] = {1.0f, 3.7f, 25.0f, 1.0f};
        nmc_filter_status status;
        bits = bits * 1664525u + 1013904223u;
        if (n % 100 == 0) {
            (void)nmc_filter_init(&filter, 0.5f, 0.3f, 0, NULL);
        }
        char *const word = (char *)&filter.memory + (bits >> 8) % sizeof filter.memory / 4u * 4u;
        memcpy(n < 10000 ? (char *)&sample[n % 4] : word, &bits, 4u);
        status = nmc_filter_update(&filter, sample[0], sample[1], sample[2], sample[3], &found);
        is_wrong |= status == NMC_FILTER_BAD_STATE;
        is_wrong |= status != NMC_FILTER_BAD_TIME && !(found.soc + found.soc_sd <= 2.0f);
    }
    return is_wrong || first.now.soc > NMC_SOC_MIN || nmc_selftest() || LFP_2_selftest();
}
"""


def test_two_cells_make_one_program_that_is_clean_under_the_sanitizers(small_model, tmp_path):
    files = [*e2m.to_c(small_model, tmp_path, "nmc"), *e2m.to_c(linear_cell(), tmp_path, "LFP_2")]
    (tmp_path / "main.c").write_text(TWO_CELLS)
    sanitizers = "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"
    sources = [file for file in files if file.suffix == ".c"]
    gcc(*STRICT, *sanitizers, "main.c", *sources, "-lm", "-o", "both", cwd=tmp_path)
    output_of(str(tmp_path / "both"), cwd=tmp_path)

    for file in files[:3]:
        code = re.sub(r"/\*.*?\*/", "", file.read_text(), flags=re.S)
        assert not re.search(r"\bcell_", file.read_text(), flags=re.I)
        assert all(name.startswith("NMC_") for name in re.findall(r"#define (\w+)", code))


def test_the_header_serves_c_plus_plus(small_firmware, tmp_path):
    (tmp_path / "user.cpp").write_text('#include "cell.h"\nint f() { return cell_selftest(); }')
    include = f"-I{small_firmware.files.header.parent}"
    zig("cc", *CORTEX_M4, "-O2", "-Werror", include, "-c", "user.cpp", "-o", "user.o", cwd=tmp_path)
    assert "cell_selftest" in output_of("nm", "-u", "user.o", cwd=tmp_path).split()


def test_every_symbol_is_ours_and_constant_or_else_libm_s(small_firmware, tmp_path):
    gcc(*STRICT, "-O0", "-fno-pie", "-c", small_firmware.files.source, cwd=tmp_path)
    symbols = [line.split()[-2:] for line in output_of("nm", "cell.o", cwd=tmp_path).splitlines()]
    assert {kind for kind, _ in symbols} == set("TtrU")
    assert all(name.startswith("cell_") for kind, name in symbols if kind != "U")
    # Any compiler may turn the copy of a struct into these two.
    assert {name for kind, name in symbols if kind == "U"} <= {*LIBM, "memcpy", "memset"}


@pytest.mark.parametrize("optimisation", ["-Os", "-O2"])
def test_two_branches_fit_a_cortex_m4_and_pass_the_self_test_as_its_code(
    small_firmware, optimisation, tmp_path
):
    files = small_firmware.files
    assert flash_bytes(files.source, optimisation) <= 16000
    assert small_firmware.dtype("cell_filter").itemsize <= 512

    runtime = Path(__file__).with_name("thumb_runtime.c")
    zig(
        "cc",
        *CORTEX_M4,
        "-O2",
        "-g0",
        "-fno-builtin",
        "-c",
        runtime,
        "-o",
        "runtime.o",
        cwd=tmp_path,
    )
    objects = [cortex_m4_object(each, optimisation) for each in (files.source, files.selftest)]
    zig("ld.lld", "-static", *objects, "runtime.o", "-o", "selftest", cwd=tmp_path)
    output_of("qemu-arm", "selftest", cwd=tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("", "", "passed"),
        (r"(r0_ohm_table_shares\[.*\] = \{\n.*\n    )[^,]*", r"\g<1>7.0f", "check 101 failed"),
        (r"(cell_ocv_v_table\[.*\] = \{\n    )", r"\1-", "check 101 failed"),
        (r"return value >= low && value <= high;", "return !(value < low || value > high);", "102"),
        (r"\*carry = wanted - added;", "*carry = 0.0f * added;", "check 103 failed"),
        (r"expm1f\(-rate_per_s", "expm1f(-1.1f * rate_per_s", "check 111 failed"),
        (r"CELL_CAPACITY_SD \(0.02f", "CELL_CAPACITY_SD (0.2f", "check 20"),
    ],
)
def test_the_self_test_finds_a_fault(small_firmware, old, new, said, tmp_path):
    for file in small_firmware.files:
        shutil.copy(file, tmp_path)
    source = small_firmware.files.source.read_text()
    spoilt = re.sub(old, new, source, count=1)
    if said == "102":  # the check after the step would still refuse it
        spoilt = spoilt.replace("if (cell_repair(&next) != CELL_OK)", "if (0)")
    assert (spoilt == source) == (said == "passed")
    (tmp_path / "cell.c").write_text(spoilt)
    gcc("-DCELL_SELFTEST_MAIN", "cell.c", "cell_selftest.c", "-lm", "-o", "test", cwd=tmp_path)
    done = subprocess.run([tmp_path / "test"], capture_output=True, text=True)
    assert said in done.stdout
    assert done.returncode == (said != "passed")


def test_fast_math_is_refused(small_firmware, tmp_path):
    with pytest.raises(AssertionError, match="without -ffast-math"):
        gcc("-ffast-math", "-fsyntax-only", small_firmware.files.source, cwd=tmp_path)
