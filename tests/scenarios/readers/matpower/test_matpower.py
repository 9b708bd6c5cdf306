"""Each oddity of MATPOWER's format, as a one-line change to a tiny case."""

import pytest
from pytest import approx

from scenarios import ScenarioError, load_scenario

BUS_2 = "2 1 90 0 0 0 1 1 0 20 1 1.1 0.9;"
GEN = "1 0 0 0 0 1 100 1 200 0;"
BRANCH = "1 2 0 0.1 0 150 0 0 0 0 1 -360 360;"
COST = "2 0 0 3 0 10 0;"
CASE = f"""function mpc = tiny
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
1 3 0 0 0 0 1 1 0 20 1 1.1 0.9;
{BUS_2}
];
mpc.gen = [
{GEN}
];
mpc.branch = [
{BRANCH}
];
mpc.gencost = [
{COST}
];
"""
AFTER = 17
"""The line of code that follows the case."""


@pytest.fixture
def read(write):
    def load(changes=None, then="", overrides=None, **options):
        text = CASE
        for old, new in (changes or {}).items():
            assert old in text
            text = text.replace(old, new)
        network = {"case": write("tiny.m", text + then), **options}
        return load_scenario({"format": 1, "network": network}, overrides)

    return load


def steps(unit):
    return [(block.capacity, approx(block.cost)) for block in unit.blocks]


def test_a_case_brings_lines_generators_and_loads(read):
    case = read(load_value=500, ramp_share=0.25).to_dict()
    assert case["network"]["lines"] == [
        {"name": "line1", "from": "1", "to": "2", "susceptance": 10, "capacity": 150}
    ]
    assert case["generators"] == [
        {"name": "gen1", "bus": "1", "capacity": 200, "cost": 10, "ramp": 50}
    ]
    assert case["loads"] == [{"name": "load2", "bus": "2", "demand": 90, "value": 500}]


@pytest.mark.parametrize(
    "changes",
    [
        {BUS_2: BUS_2.replace(" ", ", ")},
        {BUS_2: BUS_2.replace(" ", "\t").rstrip(";")},
        {BUS_2: BUS_2.replace("90 ", "90 ... Pd; [MW]\n")},
        {BUS_2: f"{BUS_2} % it's [odd]; 5%\n% 3 1 50 0 0 0 1 1 0 20 1 1.1 0.9;"},
        {BUS_2: BUS_2 + "\n%{\n3 1 50 0 0 0 1 1 0 20 1 1.1 0.9;\n%}"},
        {BUS_2: BUS_2.replace("90 0", "100 - 10 -0").replace("20", "sqrt(400)")},
        {BUS_2: BUS_2.replace("90", "9D1")},
        {f"\n{BUS_2}\n": BUS_2},
        {"\n": "\r\n"},
        {"mpc": "grid"},
        {"function mpc = tiny": "% a script"},
        {"= 100;": "= 300/3, note = 'a [ 5% ';"},
        {"mpc.version = '2';": "", "mpc.": "", "mpc =": "[baseMVA, bus, gen, branch, gencost] ="},
    ],
)
def test_other_spellings_give_the_same_case(read, changes):
    assert read(changes) == read()


def test_comments_in_an_unknown_code_page_do_no_harm(read, tmp_path):
    path = tmp_path / "cyrillic.m"
    path.write_bytes(f"% Нагрузка\n{CASE}".encode("cp1251"))
    assert load_scenario({"format": 1, "network": {"case": path}}) == read()


def test_taps_shifts_negative_reactance_and_parallel_lines_are_kept(read):
    lines = read({BRANCH: f"{BRANCH}\n1 2 0 -0.2 0 0 0 0 1.25 -3 1 0 0;"}).network.lines
    # 1 / (-0.2 x 1.25) = -4, and rateA 0 is unlimited.
    assert (lines[1].susceptance, lines[1].capacity, lines[1].phase_shift) == (-4, None, -3)


def test_what_is_out_of_service_or_isolated_is_left_out_and_rows_keep_their_numbers(read):
    case = read(
        {
            BUS_2: f"{BUS_2}\n3 4 50 0 0 0 1 1 0 20 1 1.1 0.9;\n4 1 5 0 0 0 1 1 0 20 1 1.1 0.9;",
            GEN: f"1 0 0 0 0 1 100 0 200 0;\n3 0 0 0 0 1 100 1 200 0;\n{GEN}",
            COST: "2 0 0 2 1 0;\n2 0 0 2 2 0;\n2 0 0 2 3 0;",
            BRANCH: f"1 2 0 0 0 0 0 0 0 0 0 0 0;\n1 3 0 1 0 0 0 0 0 0 1 0 0;\n{BRANCH}",
        }
    )
    assert case.network.buses == ("1", "2", "4")  # Bus 4 is an island, which stays.
    assert [(unit.name, unit.cost) for unit in case.generators] == [("gen3", 3)]
    assert [part.name for part in case.network.lines + case.loads] == ["line3", "load2", "load4"]
    assert "Generators out of service are left out: gen1, gen2." in case.notes
    assert "Lines out of service are left out: line1, line2." in case.notes


def test_the_profile_scales_injections_and_not_shunts(read):
    changes = {BUS_2: "2 1 -20 0 3 0 1 1 0 20 1 1.1 0.9;"}
    loads = read(changes, overrides={"periods": 2}, load_profile=[0.5, 1]).loads
    assert [(load.name, load.demand, load.value, load.fixed) for load in loads] == [
        ("load2", (-10, -20), 0, True),
        ("shunt2", 3, 0, True),
    ]


def test_a_long_profile_sets_the_rounds(read):
    case = read(load_profile=[1, 0.5, 0.1], start=1)
    assert (case.rounds, case.loads[0].demand) == (2, (45, 9))


def test_a_quadratic_cost_becomes_secant_steps_without_its_constant(read):
    case = read({COST: "2 0 0 3 0.1 10 77;"}, cost_blocks=2)
    # The secant of 0.1 p^2 + 10 p from a to b has the slope 10 + 0.1 (a + b).
    assert steps(case.generators[0]) == [(100, 20), (100, 40)]
    assert "Constant cost terms are left out: 77.00 per hour." in case.notes


def test_pmin_holds_only_on_request_and_then_starts_a_step(read):
    changes = {GEN: "1 0 0 0 0 1 100 1 200 40;", COST: "2 0 0 3 0.1 10 0;"}
    assert read(changes).generators[0].minimum == 0
    unit = read(changes, cost_blocks=2, minimum_output=True).generators[0]
    assert (unit.minimum, steps(unit)) == (40, [(40, 14), (80, 26), (80, 42)])


def test_a_negative_pmin_always_holds(read):
    changes = {GEN: "1 0 0 0 0 1 100 1 60 -40;", COST: "2 0 0 3 0.1 10 0;"}
    unit = read(changes, cost_blocks=1).generators[0]
    assert (unit.minimum, steps(unit)) == (-40, [(40, 6), (60, 16)])


def test_a_piecewise_cost_keeps_its_points_and_continues_past_them(read):
    case = read({COST: "1 0 0 3 50 600 100 1100 150 2100;"})
    assert steps(case.generators[0]) == [(100, 10), (100, 20)]
    assert "Constant cost terms are left out: 100.00 per hour." in case.notes


def test_what_the_market_cannot_hold_is_reported(read):
    changes = {COST: "2 9 0 3 0 10 0;\n2 0 0 3 0 99 0;", "-360 360": "-5 5"}
    case = read(changes, then="mpc.reserves.req = 5;\nmpc.bus_name = {'a]'; 'b'};")
    assert case.generators[0].cost == 10
    for words in ("Extra gencost rows", "Start-up", "Angle limits", "reserves.req", "bus_name"):
        assert any(words in note for note in case.notes)


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("mpc.A = sparse(1, 3, 1, 1, 3); mpc.u = 5;", "User constraints, which MATPOWER's optimum"),
        ("mpc.N = [0 0 1]; mpc.Cw = 5;", "User costs, which MATPOWER's optimum"),
        ("mpc.if.map = [1 1];", "respects after toggle_iflims, are left out: if.map."),
        ("mpc = toggle_softlims(mpc, 'on');", "turns on, are left out: toggle_softlims."),
        ("mpc.gencost(1, 7) = 0.004;", "Constant cost terms are left out: 0.004 per hour."),
    ],
)
def test_what_changes_matpowers_optimum_is_named(read, code, words):
    assert any(words in note for note in read(then=code).notes)


@pytest.mark.parametrize(
    ("changes", "then"),
    [
        ({BUS_2: BUS_2 * 2}, ""),
        ({COST: "1 0 0 4 0 0 100 1000 100 1000 100 1000;"}, ""),
        ({COST: "1 0 0 4 200 2000 0 0 0 0 0 0;"}, ""),
        ({COST: "2 NaN 0 5 0 0 0 10 0 0 0;"}, ""),
        ({GEN: f"{GEN}\n7 0 0 0 0 1 100 0 NaN 0;"}, ""),
        ({BRANCH: f"{BRANCH}\n1 7 0 0 0 0 0 0 0 0 0 0 0;"}, ""),
        ({BRANCH: BRANCH.replace("1 -360", "-1 -360")}, ""),
        ({"function mpc = tiny": "clear all; close all"}, ""),
        ({}, "mpc.dcline = zeros(0, 17); mpc.A = [];"),
        ({}, "mpc.dcline = [1 2 1 0 0 0 0 1 1 0 9 0 0 0 0 2 0]; mpc = toggle_dcline(mpc, 'off');"),
    ],
)
def test_harmless_redundancy_gives_the_same_market(read, changes, then):
    case, plain = read(changes, then), read()
    assert case.model_copy(update={"notes": plain.notes}) == plain


def test_a_piecewise_cost_that_falls_is_the_highest_of_its_segments_lines(read):
    # The lines are 20 p, 10 p + 500 and 30 p - 1,500. They cross at 50 and 150 MW.
    case = read({COST: "1 0 0 4 0 0 50 1000 100 1500 200 4500;"})
    assert steps(case.generators[0]) == [(50, 10), (100, 20), (50, 30)]
    assert "Constant cost terms are left out: 500.00 per hour." in case.notes


def test_a_unit_without_a_limit_has_its_steps_where_the_load_is(read):
    case = read({GEN: GEN.replace("200", "Inf"), COST: "2 0 0 3 0.1 10 0;"}, cost_blocks=2)
    assert steps(case.generators[0]) == [(45, 14.5), (1e6 - 45, 23.5)]
    assert "An infinite limit becomes 1,000,000 MW: gen1." in case.notes


def test_a_dispatchable_load_values_its_first_step_most(read):
    changes = {GEN: f"{GEN}\n2 0 0 0 0 1 100 1 0 -40;", COST: f"{COST}\n2 0 0 3 0.5 100 0;"}
    load = read(changes, cost_blocks=2, load_profile=0.5).loads[-1]
    # The secant of 0.5 p^2 + 100 p from a to b has the slope 100 + 0.5 (a + b).
    assert (load.name, load.steps) == ("gen2", [(10, 90), (10, 70)])


@pytest.mark.parametrize(
    ("written", "limits", "could_bind"),
    [
        ("-5 5", (-5, 5), True),
        ("-30 30", (-30, 30), False),  # 30 degrees carry 524 MW, and the rating is 150.
        ("0 0", (None, None), False),
        ("0 360", (0, None), True),
        ("-400 0", (None, 0), True),
    ],
)
def test_angle_limits_are_those_of_makeaang(read, written, limits, could_bind):
    (line,) = read({"-360 360": written}, angle_limits=True).network.lines
    assert (line.min_angle, line.max_angle) == limits
    off = read({"-360 360": written})
    assert not off.network.lines[0].limits_angle
    assert any("Angle limits that could bind" in note for note in off.notes) == could_bind


def test_the_flows_of_a_solved_version_1_case_are_no_angle_limits(read):
    solved = {"mpc.version = '2';": "", "-360 360": "90 5"}
    assert not read(solved, angle_limits=True).network.lines[0].limits_angle


def test_a_reference_bus_in_each_island_needs_no_note(read):
    case = read({BUS_2: f"{BUS_2}\n3 3 0 0 0 0 1 1 0 20 1 1.1 0.9;"})
    assert not any("reference" in note for note in case.notes)


def test_a_dc_line_has_its_losses_and_limits(read):
    case = read(then="mpc.dcline = [1 2 1 0 0 0 0 1 1 -10 30 0 0 0 0 2 0.2];")
    line, loss = case.network.dc_lines[0], case.loads[-1]
    # MATPOWER bounds the power at `to` below: 0.8 x flow - 2 >= -10.
    assert (line.minimum, line.capacity, line.efficiency) == (-10, 30, 0.8)
    assert (loss.bus, loss.demand, loss.fixed) == ("2", 2, True)


def test_a_case_without_costs_needs_them_from_the_scenario(read):
    changes = {f"mpc.gencost = [\n{COST}\n];": ""}
    with pytest.raises(ScenarioError, match=r"tiny.m:9: gen1 has no cost.*mpc.gencost"):
        read(changes)
    own = {"generators": [{"name": "gen1", "cost": 10}]}
    assert read(changes, overrides=own) == read(changes, overrides={"generators.*.cost": 10})
    assert read(changes, overrides=own).generators == read().generators


def test_trailing_unit_conversions_are_applied(read):
    code = """
        [PQ, PV, REF, NONE, BUS_I, BUS_TYPE, P, Q, GS, BS, BUS_AREA, VM, ...
            VA, BASE_KV] = idx_bus;
        define_constants;
        ohms = (mpc.bus(1, BASE_KV) * 1e3)^2 / (mpc.baseMVA * 1e6);
        mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / ohms;
        mpc.bus(:, [P, Q]) = mpc.bus(:, [P, Q]) / 1e3;
        mpc.gen(end, 9:10) = [-2^2 + 54, 0];
    """
    case = read(then=code)
    # The base is 20 kV^2 / 100 MVA = 4 ohms.
    assert case.network.lines[0].susceptance == approx(40)
    assert (case.loads[0].demand, case.generators[0].capacity) == (0.09, 50)


@pytest.mark.parametrize(
    ("code", "demand"),
    [
        ("if 0, for k = 1:2, x = k; end, SET 1; end", 90),
        ("if 1, SET 1; else SET 2; end", 1),
        ("if 0, SET 1; elseif 1, SET 2; else, SET 3; end", 2),
        ("if 1, SET 1; else if 1, SET 2; end, end, SET 3;", 3),
        ("before = mpc.bus; SET 1; SET before(2, 3);", 90),
        ("return\nSET 1;", 90),
    ],
)
def test_only_the_statements_that_matlab_would_run_count(read, code, demand):
    assert read(then=code.replace("SET", "mpc.bus(2, 3) =")).loads[0].demand == demand


@pytest.mark.parametrize(
    "code",
    [
        "mpc = scale_load(2, mpc);",
        "mpc.bus(:, 3) = round(mpc.bus(:, 3));",
        "mpc.bus(mpc.bus(:, 1) == 2, 3) = 0;",
        "mpc.bus(mpc.bus(:, 1) >= 2, 3) = 0;",
        "mpc.bus([true true], 3) = 0;",
        "mpc.bus(2, :) = [];",
        "mpc.bus(3, 1) = 3;",
        "mpc.bus(6) = 1;",
        "mpc.bus = mpc.bus';",
        "mpc.('bus') = 1;",
        "mpc.gen(:, 9) *= 2;",
        "for k = 1:2, mpc.bus(k, 3) = 1; end",
        "convert_units;",
    ],
)
def test_code_that_cannot_be_followed_is_refused_by_line(read, code):
    with pytest.raises(ScenarioError, match=rf"tiny.m:{AFTER}: cannot evaluate"):
        read(then=code)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({BUS_2: BUS_2.replace("90", "90,5")}, ":6: this row has 14 numbers"),
        ({BUS_2: BUS_2.replace("90", "NaN")}, ":6: PD is NaN"),
        ({BUS_2: "1" + BUS_2[1:]}, ":6: bus 1 is listed twice"),
        ({GEN: "7" + GEN[1:]}, ":9: gen1 is at bus 7"),
        ({GEN: GEN.replace("200", "-1")}, ":9: gen1 has Pmin above Pmax"),
        ({COST: "1 0 0 2 50 600 50 700;"}, ":15: gen1 has a piecewise cost with two values at 50"),
        ({GEN: "1 0 0;"}, ":9: mpc.gen has 3 columns"),
        ({GEN: GEN + GEN}, ":15: mpc.gencost has 1 rows for 2 generators"),
        ({BRANCH: BRANCH.replace("0.1", "0")}, ":12: line1 has zero reactance"),
        ({COST: "2 0 0 3 -0.1 10 0;"}, ":15: gen1 has a marginal cost that falls"),
        ({COST: "2 0 0 4 0 10 0;"}, ":15: gen1 has n = 4"),
        ({f"{COST}\n];": COST}, ":14: a bracket opened here is never closed"),
        ({"mpc.version = '2'": "mpc.dcconv = [1 2]"}, ":2: mpc.dcconv attaches a DC grid"),
        ({"mpc.version = '2'": "mpc.bus3p = [1 2]"}, ":2: mpc.bus3p attaches a three-phase grid"),
        ({"mpc.branch": "mpc.lines"}, ": has no mpc.branch"),
    ],
)
def test_a_faulty_case_is_refused_by_line(read, changes, message):
    with pytest.raises(ScenarioError, match=f"tiny.m{message}"):
        read(changes)


@pytest.mark.parametrize("name", ["case5_pjm", "case5_pjm__api", "pglib_opf_case5_pjm__sad.m"])
def test_pglib_cases_are_found_by_name(name):
    case = load_scenario({"format": 1, "network": {"case": f"pglib:{name}"}})
    assert len(case.network.buses) == 5


def test_an_unknown_pglib_case_gets_a_suggestion(refusal):
    message = refusal({"format": 1, "network": {"case": "pglib:case118"}})
    assert 'Did you mean "case118_ieee"?' in message


def test_pglib_without_its_extra_says_how_to_install_it(refusal, monkeypatch):
    monkeypatch.setattr("scenarios.readers.matpower.case.find_spec", lambda name: None)
    assert 'pip install ".[grids]"' in refusal("ieee118-firms")
