"""A committed day of RTS-GMLC costs what PyPSA's unit commitment finds, within the gap."""

import highspy
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from scenarios import load_scenario
from scenarios.readers.pypsa.files import quiet_pypsa
from simulator import clear
from tests.rts_gmlc import copy_rts_gmlc, needs_rts_gmlc
from tests.scenarios.readers.rts_gmlc.pypsa_reference import add_committable_units, days_in_pypsa

DAY, GAP = "2020-08-13", 0.01  # Both programs reach this gap sooner on this day than on most.


def optimum(highs, gap):
    highs.setOptionValue("mip_rel_gap", float(gap))
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getInfo()


@needs_rts_gmlc
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
def test_a_committed_day_has_pypsas_cost(tmp_path):
    copy_rts_gmlc(tmp_path, DAY, 1)
    design = {"commitment": "bids", "commitment_gap": GAP}
    market = clear(load_scenario({"format": 1, "network": {"case": tmp_path}, "market": design}))
    assert market.unserved == approx(0, abs=1e-6)
    with quiet_pypsa() as (pypsa, _):
        hours = pd.date_range(DAY, periods=24, freq="h")
        model = days_in_pypsa(pypsa, hours, add_committable_units).optimize.create_model()
        highs, status = model.to_highspy(), model.variables["Link-status"]
        labels = status.labels.to_pandas()[market.committed.index].to_numpy().T.ravel()
        columns = pd.Index(model.matrices.vlabels).get_indexer(labels).astype(np.int32)
    highs.silent()

    # With the same units on, PyPSA's model must allow the schedule, at the same cost.
    on = market.committed.to_numpy(float).ravel()
    highs.changeColsBounds(len(on), columns, on, on)
    assert market.generation_cost == approx(optimum(highs, gap=0).objective_function_value, 1e-7)

    # That schedule is then only the first incumbent, which spares PyPSA most of its search.
    start = highs.getSolution()
    highs.changeColsBounds(len(on), columns, np.zeros_like(on), np.ones_like(on))
    highs.setSolution(start)
    found = optimum(highs, GAP)
    assert market.commitment_gap <= GAP
    assert market.generation_cost * (1 - market.commitment_gap) <= found.objective_function_value
    assert market.generation_cost == approx(found.objective_function_value, rel=GAP)
