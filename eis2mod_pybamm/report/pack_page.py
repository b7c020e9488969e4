"""A pack's run, a study or a life on one page."""

from collections.abc import Sequence
from pathlib import Path

from eis2mod_pybamm._files import PathLike
from eis2mod_pybamm.ageing.life.forecast import Forecast
from eis2mod_pybamm.pack.layout import Layout
from eis2mod_pybamm.pack.results import PackRun
from eis2mod_pybamm.pack.study import PackStudy
from eis2mod_pybamm.report.pack_life import life_sections
from eis2mod_pybamm.report.pack_run import run_sections
from eis2mod_pybamm.report.pack_study import study_sections
from eis2mod_pybamm.report.page import write_page

PackSubject = PackRun | PackStudy | Forecast


def write_pack_report(subject: PackSubject, path: PathLike, raised: Sequence[str] = ()) -> Path:
    """A command also knows the warnings that were `raised` as it read its files."""
    pack: Layout | None
    if isinstance(subject, PackRun):
        kind, pack, sections = "Pack report", subject.pack, run_sections(subject, raised)
    elif isinstance(subject, PackStudy):
        kind, pack, sections = "Study report", subject._pack, study_sections(subject, raised)
    else:
        kind, pack, sections = "Life report", subject._cells.new, life_sections(subject, raised)
    return write_page(path, kind, _name(pack) if pack else "A study", sections)


def _name(pack: Layout) -> str:
    cells = pack.models[0].name if len(pack.models) == 1 else f"{len(pack.models)} cell models"
    return cells if pack.shape == (1, 1) else f"{pack.series}s{pack.parallel}p pack of {cells}"
