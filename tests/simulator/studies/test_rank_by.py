"""A study keeps every measure, ranks by any of them, and is plain where nothing is random."""

import pandas as pd
import pytest
from pytest import approx

from scenarios import ScenarioError
from scenarios.schema.measures import FIXED_MEASURES
from scenarios.studies import load_study
from simulator import run_study
from simulator.reports.study.ranking import ranking_in_words
from simulator.stored.study_columns import NUMBERS
from tests.markets import windy_night

STUDY = {
    "format": 1,
    "scenario": windy_night() | {"rounds": 2},
    "seeds": 1,
    "audit": False,
    "variants": {
        "half": {},
        "all": {"strategies.cloud.share": 1},
        "nothing": {"strategies.cloud.share": 0},
    },
}


@pytest.fixture(scope="module")
def ranked_by(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    assert run_study(STUDY, folder, jobs=1, report=False).played == 3

    def rank(measure, report=False, **more):
        batch = run_study(
            STUDY, folder, jobs=1, overrides={"rank_by": measure, **more}, report=report
        )
        assert batch.played == 0  # The ranking changes no run.
        return batch

    return rank


def test_runs_csv_has_the_impacts_the_fuels_and_each_agents_profit(ranked_by):
    half = pd.read_csv(ranked_by("welfare").folder / "runs.csv").iloc[0]
    expected = {"emissions": 9.2, "emissions_truthful": 8.4, "emissions_no_shifting": 10}
    expected |= {"curtailed": 3, "curtailed_truthful": 1, "curtailed_no_shifting": 5}
    expected |= {"load_payment": 600, "load_payment_no_shifting": 600, "unserved_truthful": 0}
    expected |= {"output.gas": 23, "output_truthful.gas": 21, "output_no_shifting.wind": 15}
    # The firm's 10 MWh are worth 2,000. It buys 3 of them at 30, and moves 2 at a cost of 1.
    expected |= {"profit.cloud": 2000 - 90 - 2, "profit.gas": 0}
    assert half[list(expected)].to_dict() == approx(expected)


def test_with_nothing_random_one_seed_gives_plain_verdicts(ranked_by):
    batch = ranked_by("welfare")
    gaps = batch.differences()
    assert gaps["verdict"].tolist() == ["the same", "higher", "lower"]
    assert gaps.loc["all", ["mean", "low", "high"]].tolist() == approx([58] * 3)  # 2 x (30 - 1)
    assert 'ahead of "half" by $58.00 per round. Against' in ranking_in_words(batch)[0]


def test_a_harm_is_ranked_lowest_first_in_words_table_and_figures(ranked_by):
    batch = ranked_by("emissions", report=True)
    assert ranking_in_words(batch)[0].startswith(
        '"all" has the lowest CO2 emissions, 8.40 t per round, ahead of "half" by 0.80 t per round.'
    )
    table = (batch.folder / "tables/ranking.tex").read_text()
    assert "1 & all & 8.40 & $-$0.80 & lower" in table and "3 & nothing & 10.00" in table
    assert "CO2 emissions (t per round)" in (batch.folder / "figures/emissions.svg").read_text()
    page = (batch.folder / "report.html").read_text("utf-8")
    assert "Nothing in this study is random" in page and "cannot tell" not in page


def test_it_ranks_by_one_agents_profit(ranked_by):
    words = ranking_in_words(ranked_by("profit.cloud"))[0]
    assert words.startswith('"all" has the highest profit for cloud, $1,966.00 per round')


def test_the_order_can_be_reversed(ranked_by):
    words = ranking_in_words(ranked_by("output.gas", rank_order="lowest"))[0]
    assert words.startswith(
        '"all" has the lowest output of gas, 21.00 MWh per round, ahead of "half" by 2.00'
    )


def test_it_says_which_variants_lack_the_measure_and_which_days_are_left_out(tmp_path):
    days = {"loads.town.demand": [20, 40, 25, 45]}
    study = STUDY | {"rank_by": "profit.cloud", "variants": {"one": days, "two": {"firms": 2}}}
    batch = run_study(study, tmp_path, jobs=1, report=False)
    assert ranking_in_words(batch)[0].endswith('There is no profit for cloud to rank for "two".')
    (caution,) = batch.cautions
    assert "cover only the last 1 of 2 rounds" in caution


def test_every_column_of_numbers_can_be_ranked_by():
    assert sorted(FIXED_MEASURES) == sorted(NUMBERS)


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        ("emission", 'Did you mean "emissions"'),
        ("profit.clod", 'Did you mean "profit.cloud"'),
        ("deviation_gain", "comes from the audit"),
    ],
)
def test_a_measure_that_the_study_lacks_is_refused_before_any_run(measure, message):
    with pytest.raises(ScenarioError, match=message):
        load_study(STUDY | {"rank_by": measure})


@pytest.mark.parametrize(
    "change",
    [{"noise.demand": 0.1}, {"windows": "sample"}, {"strategies.gas": {"kind": "ucb"}}],
    ids=str,
)
def test_noise_sampled_days_and_learners_make_a_variant_random(change):
    study = load_study(STUDY | {"variants": {"plain": {}, "changed": change}})
    assert [variant.random for variant in study.variants] == [False, True]


def test_a_comparison_with_a_random_variant_still_needs_seeds(tmp_path):
    # The swept key has the name of a measure, which must not hide that measure.
    sweep = {"curtailed": {"plain": {"rounds": 1}, "noisy": {"noise.demand": 0.1}}}
    batch = run_study(STUDY | {"variants": {}, "sweep": sweep}, tmp_path, jobs=1, report=False)
    assert batch.differences("curtailed")["verdict"].tolist() == [
        "the same",
        "one seed: cannot tell",
    ]
    assert batch.runs["sweep.curtailed"].tolist() == ["plain", "noisy"]
