"""Input beyond a limit is refused, with the limit, before the work is done."""

import re
import subprocess
import sys
import zipfile
from functools import partial

import pytest

from agents.agent_types import build_market
from scenarios import load_scenario
from scenarios.limits import MOST_FILE_BYTES, MOST_YAML_BYTES
from scenarios.validation.size import size_of


@pytest.mark.parametrize(
    ("name", "key"), [("a.csv", "generators"), ("a.xlsx", "generators"), ("a.m", "network.case")]
)
def test_a_file_that_is_too_large_is_refused(tmp_path, refusal, name, key):
    with (tmp_path / name).open("wb") as file:
        file.truncate(MOST_FILE_BYTES + 1)  # Sparse, so it takes no room.
    message = refusal({"format": 1}, {key: tmp_path / name})
    assert f"{name}: is too large" in message
    assert "the limit is 256 MiB" in message


def test_a_workbook_counts_at_its_size_unpacked(tmp_path, example, refusal):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive:
        archive.writestr("sheet.xml", "")
        archive.getinfo("sheet.xml").file_size = MOST_FILE_BYTES + 1
    assert "a.xlsx: is too large" in refusal(example, {"generators": tmp_path / "a.xlsx"})


def test_yaml_that_is_too_long_is_refused(write, refusal):
    assert "limit for YAML, 4 MiB" in refusal(write("a.yaml", "#" * (MOST_YAML_BYTES + 1)))


@pytest.mark.parametrize(("name", "depth"), [("a.yaml", 40), ("a.json", 40), ("a.json", 150_000)])
def test_deep_nesting_is_refused(write, refusal, name, depth):
    path = write(name, '{"format": 1, "notes": ' + "[" * depth + "]" * depth + "}")
    assert "nested more than 32 levels deep" in refusal(path)


@pytest.fixture
def four_gigabytes(monkeypatch):
    monkeypatch.setattr("scenarios.validation.size.usable_memory", lambda: 4 * 2**30)


def test_a_limit_on_the_process_lowers_the_limit_on_a_market():
    resource = pytest.importorskip("resource")
    command = [sys.executable, "-m", "simulator", "check", "three-bus", "--set", "periods=600000"]
    limit = partial(resource.setrlimit, resource.RLIMIT_AS, (4 * 2**30,) * 2)
    done = subprocess.run(command, preexec_fn=limit, capture_output=True, text=True)
    assert (done.returncode, "over the limit of 2 GiB" in done.stderr) == (2, True), done.stderr


def test_a_market_is_limited_by_the_memory_that_it_takes(refusal, monkeypatch, four_gigabytes):
    message = refusal("three-bus", {"periods": 600_000})
    assert "12 offers, 3 lines and 3 buses x 600,000 periods may take" in message
    assert "over the limit of 2 GiB" in message
    most = int(re.search(r"at most ([\d,]+) periods", message)[1].replace(",", ""))
    assert load_scenario("three-bus", {"periods": most}).periods == most
    assert "over the limit" in refusal("three-bus", {"periods": most + 1})

    monkeypatch.setenv("SHIFTBID_MEMORY_GIB", "4")
    assert load_scenario("three-bus", {"periods": 2 * most}).periods == 2 * most
    monkeypatch.setenv("SHIFTBID_MEMORY_GIB", "much")
    assert "Give a number of GiB" in refusal("three-bus", {})


def test_offers_count_towards_the_limit_on_a_single_bus(refusal, four_gigabytes):
    units = [{"name": n, "bus": 1, "capacity": 1, "cost": n} for n in range(1000)]
    market = {"format": 1, "network": {"buses": [1]}, "generators": units, "periods": 8760}
    assert "1,000 offers, 0 lines and 1 buses x 8,760 periods" in refusal(market, {})


@pytest.mark.parametrize("name", ["five-period", "thirty-bus-firms", "ieee118-firms"])
def test_the_size_counts_the_offers_that_the_market_has(name):
    scenario = load_scenario(name)
    assert size_of(scenario).offers == len(build_market(scenario).offer_index.offers)


def test_an_agents_actions_are_limited(example, refusal):
    lists = {"kind": "random", "adder": list(range(100)), "markup": list(range(100))}
    assert len(load_scenario(example, {"strategies.g1": lists}).strategies["g1"].adder) == 100
    message = refusal(example, {"strategies.g1": lists | {"share": [0.5, 1]}})
    assert "20,000 actions; the limit is 10,000" in message


def test_the_links_of_link_all_are_limited(example, refusal):
    plan = {"capacity": 1, "ahead": 25_000}
    message = refusal(example, {"periods": 25_001, "data_centers.cloud.link_all": plan})
    assert "more than 100,000 links" in message


def test_cost_blocks_are_limited(refusal):
    message = refusal({"format": 1, "network": {"case": "pglib:case5_pjm", "cost_blocks": 1001}})
    assert "cost_blocks: must be less than or equal to 1000" in message
