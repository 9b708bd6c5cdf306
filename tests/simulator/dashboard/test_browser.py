"""The dashboard in headless Chromium. The fixtures check that nothing leaves loopback."""

import re

import pytest

from scenarios import load_scenario
from simulator import run

expect = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed").expect


def press(page, label):
    page.get_by_role("button", name=label, exact=True).click()


def choose(page, label, option):
    page.locator(".v-select", has=page.get_by_text(label, exact=True)).click()
    page.get_by_role("option", name=option, exact=True).click()


def type_in(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.keyboard.press("Enter")


def slide(slider, position):
    track = slider.locator(".v-slider")
    box = track.bounding_box()
    track.click(position={"x": position * box["width"], "y": box["height"] / 2})


def change_one_period_of_a_trained_real_time_market(page):
    choose(page, "Scenario", "five-period")
    expect(page.get_by_role("heading", name="five-period")).to_be_visible()
    page.get_by_text("Real-time market", exact=True).click()
    type_in(page, "Training rounds", "5")
    choose(page, "Take over", "cloud")
    expect(page.get_by_label("Share offered (% of capacity)")).to_have_value("100")
    choose(page, "Period", "3")
    press(page, "Train")
    press(page, "Step")
    expect(page.locator("#market")).to_contain_text("a second clearing in real time")
    expect(page.locator("#round")).to_have_text("Round 1 of 1,000")

    type_in(page, "Share offered (% of capacity)", "120")
    expect(page.get_by_role("alert")).to_contain_text('must be from 0 to 100, not "120"')
    type_in(page, "Price adder ($/MWh above cost)", "-7.3")
    expect(page.get_by_text("Price adder in period 3: -7.3 $/MWh above cost")).to_be_visible()
    expect(page.locator("#what-if")).to_contain_text("In round 1, this offer would have earned")
    press(page, "Step")
    page.get_by_role("tab", name="Your offer").click()
    expect(page.get_by_role("row", name="1 period later) 3 3.00 -4.30")).to_be_visible()
    press(page, "Undo")
    expect(page.get_by_label("Price adder ($/MWh above cost)")).to_have_value("0")


def test_offering_half_the_link_raises_the_profit_and_the_download_reproduces_it(page, tmp_path):
    assert page.url.startswith("http://127.0.0.1:")
    choose(page, "Take over", "cloud")
    expect(page.get_by_label("Share offered (% of capacity)")).to_have_value("100")
    press(page, "Step")
    expect(page.locator("#profit")).to_have_text("$2,310.00")

    slide(page.locator(".share"), 0.5)
    expect(page.get_by_text("this offer would have earned $2,782.50")).to_be_visible()
    press(page, "Step")
    expect(page.locator("#profit")).to_have_text("$2,782.50")
    expect(page.locator("#round")).to_have_text("Round 2 of 1,000")
    expect(page.get_by_text("You changed your offer during this run")).to_be_visible()
    for tab, title in (
        ("Welfare", "Welfare by round"),
        ("Profits", "Profit of each group by round"),
        ("Offers", "Data centers: offers by round"),
        ("Network", "Prices, congested lines and shifts"),
    ):
        page.get_by_role("tab", name=tab, exact=True).click()
        expect(page.get_by_alt_text(title)).to_be_visible()

    press(page, "Reset")
    expect(page.locator("#round")).to_have_text("Round 0 of 1,000")
    expect(page.get_by_text("You changed your offer during this run")).to_be_hidden()
    press(page, "Step")
    expect(page.locator("#profit")).to_have_text("$2,782.50")
    with page.expect_download() as download:
        page.get_by_text("Download scenario").click()
    download.value.save_as(file := tmp_path / download.value.suggested_filename)
    again = run(load_scenario(file, {"rounds": 2}))
    assert again.info["seed"] == 5
    assert again.summary["profits"]["cloud"] == pytest.approx(2782.5)

    change_one_period_of_a_trained_real_time_market(page)  # A page of its own takes long to load.


def test_a_market_plays_pauses_survives_bad_settings_and_gives_way_to_another(page):
    progress = page.locator("#round")
    press(page, "▶")
    expect(progress).to_have_text(re.compile(r"Round ([3-9]|\d\d+) of"))
    press(page, "Reset")
    expect(progress).to_have_text("Round 0 of 1,000")
    press(page, "▶")
    expect(progress).not_to_have_text("Round 0 of 1,000")
    press(page, "❚❚")
    expect(page.get_by_role("button", name="Step", exact=True)).to_be_enabled()

    type_in(page, "Seed", "<b>x</b>")
    expect(page.get_by_role("alert")).to_contain_text(re.compile("seed.*<b>x</b>"))
    expect(progress).not_to_have_text("Round 0 of 1,000")

    press(page, "▶")
    seed = page.get_by_label("Seed", exact=True)
    seed.fill("7")
    for _ in range(3):  # What is being typed outlasts the rounds that are played meanwhile.
        expect(progress).not_to_have_text(progress.inner_text())
    expect(seed).to_have_value("7")
    seed.press("Enter")
    expect(
        page.get_by_text("seed 7. Links are paid the gap between nodal prices (lmp)")
    ).to_be_visible()
    expect(page.get_by_role("alert")).to_have_count(0)
    choose(page, "Scenario", "thirty-bus")
    choose(page, "Links are paid", "their offer price (pay_as_bid)")
    choose(page, "Learner", "Q-learning on the last price (q_learning)")
    type_in(page, "Rounds", "12")
    expect(progress).to_have_text("Round 0 of 12")
    slide(page.locator(".stage"), 0.5)
    expect(page.get_by_alt_text(re.compile("shifts in period 2"))).to_be_visible()

    choose(page, "Rounds per step", "100")
    press(page, "Step")
    expect(progress).to_have_text("Round 12 of 12")
    expect(page.get_by_text("seed 7. Links are paid their offer price")).to_be_visible()
    expect(page.get_by_role("cell", name="q_learning")).to_be_visible()
    expect(page.get_by_role("button", name="Step", exact=True)).to_be_disabled()
