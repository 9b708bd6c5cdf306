import math

import pandas as pd
import pytest
from scipy import stats

from simulator import run_study
from simulator.analysis.ranking import gains_over_baseline
from simulator.reports.figures.study import key_figures
from simulator.reports.figures.style import theme
from simulator.reports.study.ranking import ranking_in_words, worse_off_sentence
from simulator.stored import intervals
from simulator.studies import runner
from simulator.studies.jobs import JobResult
from simulator.studies.play import play

NAN = math.nan


@pytest.fixture
def batch_of(tmp_path, monkeypatch):
    """A batch whose runs have these welfares, in the order of runs.csv. NaN is a failed run."""

    def make(welfares, **study):
        def pretend(jobs, count):
            for job, welfare in zip(jobs, sum(welfares, []), strict=True):  # noqa: RUF017
                row = {"status": "finished", "welfare": welfare}
                yield (
                    job,
                    JobResult.failure("it broke") if math.isnan(welfare) else JobResult(row, {}),
                )

        monkeypatch.setattr(runner, "play_locally", pretend)
        variants = {name: {"rounds": ord(name)} for name in "abc"[: len(welfares)]}
        base = {"format": 1, "scenario": "three-bus", "seeds": len(welfares[0])}
        return run_study(base | (study or {"variants": variants}), tmp_path, report=False)

    return make


def test_intervals_are_those_of_scipy():
    one, other = [3.0, 9.0, 4.5, 7.0], [1.0, 8.5, 2.0, 6.0]
    mean = intervals.means(pd.DataFrame([one])).iloc[0]
    gap = intervals.differences(pd.DataFrame([one]), pd.DataFrame([other])).iloc[0]
    assert (mean.low, mean.high) == pytest.approx(stats.ttest_1samp(one, 0).confidence_interval())
    assert (gap.low, gap.high) == pytest.approx(stats.ttest_rel(one, other).confidence_interval())


@pytest.mark.parametrize(
    ("welfares", "words"),
    [
        # The seeds differ by far more than the variants do; only pairing shows the lead of 1.
        ([[0, 100, 200], [1, 101, 201]], '"b" has the highest welfare, $101.00 ± 248.41'),
        ([[0, 100, 200], [1, 101, 201]], 'ahead of "a" by $1.00 ± 0.00'),
        # Gaps of 3, -1 and 1: t(2) x 2 / sqrt(3) = 4.97.
        ([[0, 1, 0], [3, 0, 1]], "$1.00 ± 4.97 per round, is within the noise"),
        ([[0, 100, 200], [5e6, 5e6 + 100, 5e6 + 200]], "$5,000,100 ± 248 per round"),
        ([[5, 6], [5, 6]], '"a" and "b" have the same welfare'),
        ([[1, 1], [5, 5], [5, 5]], '"b" and "c" share the highest'),
        ([[2, 2], [5, 5], [1, 1]], 'baseline, "a", welfare is higher for "b"; lower for "c".'),
        ([[1], [2]], "one seed cannot tell"),
        ([[1, NAN, 3], [2, 50, 4]], 'ahead of "a" by $1.00 ± 0.00'),
        ([[10, NAN, NAN], [9, 0, 0]], "one seed cannot tell"),
        ([[5, 5, NAN], [5, 5, 8]], 'has no lead over "a" on the seeds that both finished'),
        ([[NAN], [NAN]], 'No run of "a" and "b" finished.'),
    ],
)
def test_the_ranking_claims_only_what_is_significant(batch_of, welfares, words):
    (paragraph,) = ranking_in_words(batch_of(welfares))
    assert words in paragraph


def test_the_ranking_says_once_what_its_variants_share(batch_of):
    sweep = {"rounds": [10, 20], "market.shift_payment": ["lmp", "vcg"]}
    batch = batch_of([[1, 1], [2, 2], [4, 4], [3, 3]], sweep=sweep, baseline="lmp")
    first, second = ranking_in_words(batch)
    assert first.startswith('Under "rounds=10": "vcg" has the highest welfare, $2.00')
    assert second.startswith('Under "rounds=20": "lmp" has the highest welfare, $4.00')


def test_a_figures_error_bars_are_the_t_intervals(batch_of):
    batch = batch_of([[1, 2, 3], [4, 6, 8]], sweep={"rounds": [10, 20]})
    with theme():
        (drawing,) = key_figures(batch)
    (bars,) = drawing.figure.axes[0].collections
    ends = [end for segment in bars.get_segments() for end in segment[:, 1]]
    half = stats.t.ppf(0.975, 2) / math.sqrt(3)  # for a standard deviation of 1
    assert ends == pytest.approx([2 - half, 2 + half, 6 - 2 * half, 6 + 2 * half])


def test_a_study_whose_runs_all_failed_has_a_page_that_says_why(batch_of):
    page = batch_of([[NAN, NAN]]).report().read_text()
    assert "2 of 2 runs did not finish" in page
    assert "it broke" in page


def test_a_users_own_figure_stays_though_the_report_has_one_of_its_name(batch_of, tmp_path, caplog):
    batch = batch_of([[1], [2]], sweep={"rounds": [10, 20]})
    mine = tmp_path / "figures/by-rounds.pdf"
    mine.parent.mkdir()
    mine.write_text("mine")
    batch.report()
    assert mine.read_text() == "mine" and mine.with_suffix(".svg").exists()
    assert "figures/by-rounds.pdf. They are kept" in caplog.text


def test_the_report_keeps_names_as_text_and_saves_its_parts(here, small, tmp_path):
    name = r"=<b>$\x$ & 5%_"
    study = small | {"variants": {name: {}, "dear": {"generators.g1.cost": 12}}}
    batch = run_study(study, tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "<b>" not in page
    assert page.index("highest welfare") < page.index("<table")
    refuted = 8 - batch.runs["equilibrium"].sum() - batch.runs["undecided"].sum()
    assert f"In {refuted} of 8 audited runs, some strategic agent could gain" in page
    assert f"'{name}" in (tmp_path / "runs.csv").read_text()
    assert f"'{name}" in (tmp_path / "tables/ranking.csv").read_text()
    escaped = r"=\textless{}b\textgreater{}\$\textbackslash{}x\$ \& 5\%\_"
    assert escaped in (tmp_path / "tables/ranking.tex").read_text()
    assert (tmp_path / "figures/by-market.shift_payment.pdf").read_bytes().startswith(b"%PDF")
    assert "Welfare ($ per round)" in (tmp_path / "figures/welfare.svg").read_text()
    gains = sum(table["mean"] for table in gains_over_baseline(batch).values())
    assert gains.tolist() == pytest.approx(batch.differences()["mean"].tolist(), abs=1e-4)

    (tmp_path / "figures/mine.pdf").touch()
    run_study(small, tmp_path, report=False)
    assert [path.name for path in (tmp_path / "figures").iterdir()] == ["mine.pdf"]
    assert not (tmp_path / "report.html").exists()


@pytest.fixture(scope="module")
def learners(tmp_path_factory):
    study = {
        "format": 1,
        "scenario": "five-period",
        "seeds": 2,
        "audit": False,
        "variants": {"learns": {}, "honest": {"strategies": {"cloud": {"kind": "truthful"}}}},
        "sweep": {"market.tie_price": [0, 1000]},
        "set": {"rounds": 20, "final_rounds": 2},
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(runner, "play_locally", lambda jobs, count: ((j, play(j)) for j in jobs))
        return run_study(study, tmp_path_factory.mktemp("learners"), report=False)


def test_learning_curves_end_at_the_result_and_leave_out_who_does_not_learn(learners):
    curves = learners.report_tables()["learning-curves"]
    assert set(curves["variant"]) == {"learns"}
    last = curves[curves["round"] > 18].groupby(["measure", "market.tie_price"])["mean"].mean()
    for curve, measure in (("learners_gain", "data_centers_profit"), ("welfare_change", "welfare")):
        gains = learners.by_seed(measure) - learners.by_seed(f"{measure}_truthful")
        assert last[curve].tolist() == pytest.approx(gains.mean(axis=1)[:2].tolist(), abs=1e-4)
    figures = learners.figures()
    line = figures["learning-curves"].axes[0].lines[0]
    assert line.get_ydata().tolist() == curves["mean"][:20].tolist()
    by_key = figures["by-market.tie_price"]
    assert by_key.get_suptitle() == "Results by tie price"
    assert by_key.axes[0].get_xlabel() == "Tie price ($/MWh)"


def test_the_report_says_what_its_variants_are_and_where_shifting_loses(learners):
    settings = learners.report_tables()["settings"].set_index("value")["meaning"]
    assert settings["honest"].startswith("Strategy of cloud: truthful. Offers all its capacity")
    assert "favours buyers" in settings["0, 1000"]
    # Truthful shifting earns the firm 1,900 at the sellers' end and 4,350 at the buyers', against
    # 4,200 with no shifting.
    assert worse_off_sentence(learners).endswith('no shifting under "honest, tie_price=1000".')
