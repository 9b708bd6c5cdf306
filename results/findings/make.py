"""Makes the tables and figures of docs/findings.md, and writes them beside this file.

The runs go under results/, and those that are already there are not played again.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from results.findings.estimates import rounded
from results.findings.figures import figures_of
from results.findings.rts_tables import Tables
from results.findings.steps import Steps, processor_seconds
from results.findings.study_tables import STUDIES, paper, study_table
from simulator.cli.terminal import remark
from simulator.reports.page import as_svg
from simulator.system.files import write_file

HERE = Path(__file__).resolve().parent
RTS_GMLC = HERE.parents[2] / "shared" / "rts-gmlc"
ON_RTS_GMLC = {
    "carbon": Tables.carbon,
    "headroom": Tables.headroom,
    "real-time": Tables.real_time,
    "operations": Tables.operations,
}
PARTS = ["paper", *STUDIES, *ON_RTS_GMLC]


def main(arguments: list[str] | None = None) -> None:
    options = _options(arguments)
    steps = Steps(options.out.resolve().parent, options.jobs, options.scheduler, options.seeds)
    makers: dict[str, Callable[[], pd.DataFrame]] = {"paper": partial(paper, steps)}
    makers |= {name: partial(study_table, steps, name) for name in STUDIES}
    data = options.rts_gmlc or RTS_GMLC
    if data.is_dir():
        tables = Tables(steps, str(data.resolve()))
        makers |= {name: partial(table, tables) for name, table in ON_RTS_GMLC.items()}

    minutes = {}
    for name in filter(makers.__contains__, options.parts):
        start = processor_seconds() + steps.saved_seconds
        table = makers[name]()
        table = table if name == "paper" else rounded(table)
        write_file(options.out / f"{name}.csv", [table])
        for stem, figure in figures_of(name, options.out).items():
            write_file(options.out / f"{stem}.svg", as_svg(figure))
        minutes[name] = (processor_seconds() + steps.saved_seconds - start) / 60
        remark(f"{name}: {minutes[name]:.1f} minutes of processor time, with any earlier runs.")

    if list(minutes) == PARTS:
        times = pd.Series(minutes | {"total": sum(minutes.values())}, name="processor_minutes")
        write_file(options.out / "times.csv", [times.round(1).rename_axis("part").reset_index()])
    if skipped := [name for name in options.parts if name not in makers]:
        remark(
            f"Skipped {', '.join(skipped)}: RTS-GMLC is not in {data}. Their tables and figures "
            "are as they were. Download https://github.com/GridMod/RTS-GMLC to that folder, or "
            "name its folder with --rts-gmlc."
        )


def _options(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    option = parser.add_argument
    option("parts", nargs="*", default=PARTS, help=f"by default, all of: {', '.join(PARTS)}")
    option("--rts-gmlc", type=Path, help="that data's folder; by default, ../shared/rts-gmlc")
    option("--jobs", type=int, help="local workers; by default, one for each core")
    option("--scheduler", help="the address of a Dask scheduler, for the studies' runs")
    option("--seeds", type=int, help="fewer seeds for each study, for a trial")
    option("--out", type=Path, default=HERE, help="another folder; the runs go beside it")
    options = parser.parse_args(arguments)
    if options.seeds and options.out.resolve() == HERE:
        parser.error("a trial with --seeds needs --out, to leave the findings as they are")
    if options.rts_gmlc and not options.rts_gmlc.is_dir():
        parser.error(f"--rts-gmlc names {options.rts_gmlc}, which is not a folder")
    for name in set(options.parts) - set(PARTS):
        parser.error(f"{name} is none of: {', '.join(PARTS)}")
    return options


if __name__ == "__main__":
    main()
