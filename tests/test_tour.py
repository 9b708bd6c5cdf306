"""The notebook runs in a real kernel, and its outputs bear out its prose."""

import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pandas as pd

TOUR = Path(__file__).parents[1] / "docs" / "tour.ipynb"


def outputs(path):
    return [each for cell in nbformat.read(path, 4).cells for each in cell.get("outputs", ())]


def test_the_notebook_is_stored_without_outputs():
    assert not outputs(TOUR), f"Clear the outputs of {TOUR.name}. `make docs` shows them."


def test_the_notebook_shows_a_firm_that_withholds_unless_it_is_paid_by_vcg(tmp_path):
    copy = shutil.copy(TOUR, tmp_path)
    command = [sys.executable, "-c", "from nbclient.cli import main; main()", "--inplace", copy]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert not done.returncode, done.stderr

    shown = outputs(copy)
    assert not [each.text for each in shown if each.get("name") == "stderr"]
    assert sum("image/png" in each.get("data", ()) for each in shown) == 2
    printed = "".join(each.get("text", "") for each in shown)
    assert "earn $2,310.00, and the best earn $2,782.50" in printed  # as three-bus.yaml works out
    assert "Proved to be the best: True" in printed
    runs = pd.read_csv(tmp_path / "results" / "tour" / "runs.csv")
    offered = runs.groupby("market.shift_payment")["share_offered"].mean()
    assert round(offered["lmp"], 1) == 0.5 < offered["vcg"] - 0.2
