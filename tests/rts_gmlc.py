"""A few days of RTS-GMLC, for the tests that can find its data."""

import shutil
import tempfile
from datetime import date
from pathlib import Path

import pytest

from scenarios import load_scenario
from tests.markets import RTS_GMLC

MISSING = "RTS-GMLC is not in shared/rts-gmlc beside the checkout"
needs_rts_gmlc = pytest.mark.skipif(not RTS_GMLC.exists(), reason=MISSING)


def copy_rts_gmlc(folder, first, days):
    """Copy RTS-GMLC with only some days of its series, which loads far faster."""
    shutil.copytree(RTS_GMLC / "SourceData", folder / "SourceData")
    skipped = (date.fromisoformat(first) - date(2020, 1, 1)).days
    for simulation, per_day in ("DAY_AHEAD", 24), ("REAL_TIME", 288):
        for path in RTS_GMLC.glob(f"timeseries_data_files/*/{simulation}*.csv"):
            header, *rows = path.read_text("utf-8").splitlines(keepends=True)
            kept = rows[per_day * skipped : per_day * (skipped + days)]
            copy = folder / path.relative_to(RTS_GMLC)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_text(header + "".join(kept), "utf-8")


def rts_gmlc_days(first, days):
    """Some days of `rts-firms`, with everyone truthful."""
    with tempfile.TemporaryDirectory() as folder:
        copy_rts_gmlc(Path(folder), first, days)
        changes = {"network.case": folder, "network.start": first, "strategies": {}}
        return load_scenario("rts-firms", changes)
