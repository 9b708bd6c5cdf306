"""A case as matpowercaseframes reads it and PYPOWER solves it, with none of shiftbid's code."""

import re
import warnings

import numpy as np
from matpowercaseframes.reader import parse_file
from pypower.idx_brch import BR_STATUS, BR_X, F_BUS, RATE_A, SHIFT, T_BUS, TAP
from pypower.idx_bus import BASE_KV, BUS_I, BUS_TYPE, GS, NONE, PD
from pypower.idx_cost import COST
from pypower.idx_gen import APF, GEN_STATUS, PMIN
from pypower.totcost import totcost
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # PYPOWER's source has invalid escape sequences.
    from pypower.api import ppoption, rundcopf


def read_case(path):
    text = re.sub(r"%.*", "", path.read_text(errors="replace"))
    if "mpc.bus" not in text:  # Version 1 has no `mpc`.
        text = re.sub(r"^(\w+) *=", r"mpc.\1 =", text, flags=re.MULTILINE)
    text = re.sub(r"(\d+)/(?:sqrt\((\d+)\)|(\d+))", _quotient, text)
    case = {"version": "2", "baseMVA": float(parse_file("baseMVA", text)[0][0])}
    for name in ("bus", "gen", "branch", "gencost"):
        case[name] = np.array(parse_file(name, text) or [], dtype=float)
    # PYPOWER takes a narrow `gen` for version 1, and then overwrites the angle limits.
    case["gen"] = np.pad(case["gen"], [(0, 0), (0, max(APF + 1 - case["gen"].shape[1], 0))])
    # The conversions in MATPOWER's distribution cases, which matpowercaseframes skips.
    if "/ (Vbase^2 / Sbase)" in text:
        case["branch"][:, BR_X] *= case["baseMVA"] / case["bus"][0, BASE_KV] ** 2
    if "mpc.bus(:, [PD, QD]) / 1e3" in text:
        case["bus"][:, PD] /= 1000
    if factor := re.search(r"^pf = ([\d.]+);", text, flags=re.MULTILINE):
        case["bus"][:, PD] *= float(factor[1])
    return case


def _quotient(match):
    return repr(int(match[1]) / (int(match[2]) ** 0.5 if match[2] else int(match[3])))


def pypower_cost(case, angle_limits=False):
    """The least cost without constant terms."""
    options = ppoption(VERBOSE=0, OUT_ALL=0, OPF_IGNORE_ANG_LIM=not angle_limits)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # PYPOWER is written for an older NumPy and SciPy.
        result = rundcopf(case, options)
        if not result["success"]:
            # On some processors, rounding stalls its interior-point method on a badly scaled case.
            result = rundcopf(_on_base(case, 1.0), options)
    assert result["success"]
    running = result["gen"][:, GEN_STATUS] > 0
    return (
        result["f"] - totcost(case["gencost"][: len(running)][running], 0 * running[running]).sum()
    )


def _on_base(case, mva):
    """The same DC network, in per unit of another base."""
    branch = case["branch"].copy()
    branch[:, BR_X] *= mva / case["baseMVA"]
    return case | {"baseMVA": mva, "branch": branch}


def oddities(case):
    bus, gen, branch, gencost = (case[name] for name in ("bus", "gen", "branch", "gencost"))
    live = branch[branch[:, BR_STATUS] > 0]
    ends = np.sort(live[:, [F_BUS, T_BUS]].astype(int), axis=1)
    graph = coo_array((np.ones(len(ends)), ends.T), shape=(int(bus[:, BUS_I].max()) + 1,) * 2)
    island = connected_components(graph, directed=False)[1]
    found = {
        "taps": np.any((live[:, TAP] != 0) & (live[:, TAP] != 1)),
        "tap 0": np.any(live[:, TAP] == 0),
        "rateA 0": np.any(live[:, RATE_A] == 0),
        "phase shifts": np.any(live[:, SHIFT]),
        "Gs": np.any(bus[:, GS]),
        "negative reactance": np.any(live[:, BR_X] < 0),
        "negative Pd": np.any(bus[:, PD] < 0),
        "negative Pmin": np.any(gen[gen[:, GEN_STATUS] > 0, PMIN] < 0),
        "generators out": np.any(gen[:, GEN_STATUS] <= 0),
        "lines out": len(live) < len(branch),
        "isolated buses": np.any(bus[:, BUS_TYPE] == NONE),
        "islands": len(set(island[bus[bus[:, BUS_TYPE] != NONE, BUS_I].astype(int)])) > 1,
        "parallel lines": len(np.unique(ends, axis=0)) < len(ends),
        "extra gencost rows": len(gencost) > len(gen),
        "quadratic costs": gencost.shape[1] == COST + 3 and np.any(gencost[:, COST]),
    }
    return {name for name, present in found.items() if present}
