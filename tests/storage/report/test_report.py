import pytest
from playwright.sync_api import expect
from pytest import approx

from orepass.risk.spreads import Spreads
from storage.design_store import save_design
from storage.report import write_report, write_what_if_report
from storage.risk.scoring import score_run
from tests.browser import opened, traces
from tests.stored_runs import (
    BEST,
    DATED,
    FORMULA,
    LESSER,
    MARKUP,
    NPV,
    ODD_COLUMN,
    RESOURCES,
    RULED_BEST,
    UNDATED,
    store_history,
    store_run,
    write_bare_design,
    write_design,
    write_ruled_design,
)


@pytest.fixture(scope="module")
def page(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    run = store_run(folder, "run", write_design(folder / "north"), BEST, LESSER, interrupted=True, mine=MARKUP)
    with opened(browser, write_report(run)) as page:
        yield page


def test_the_summary_says_what_the_figures_mean(page):
    assert [page.inner_text(f"#{name}") for name in ("npv", "bound", "gap")] == ["1,351", "1,451", "7.40%"]
    assert "could add at most 100, or 7.40%" in page.inner_text(".lead")
    assert "Bottleneck: ore_t; 1% more would add up to 7.50" in page.inner_text("#summary")
    assert "interrupted" in page.inner_text("#summary")
    assert "Cannot finish within the horizon" in page.inner_text("#most-valuable tr:nth-child(2)")


def test_every_chart_is_drawn(page):
    flat = ("cash-chart", "resource-0", "resource-1", "gantt-chart", "funnel-chart", "curves-chart", "gap-chart")
    for chart in flat:
        expect(page.locator(f"#{chart} .trace path").first).to_be_attached()
    expect(page.locator("#mine-chart canvas").first).to_be_attached()
    earned, spent, total = traces(page, "cash-chart")
    assert (earned["y"], spent["y"], total["y"][-1]) == ([0, 1500, 0, 0], [-100, 0, 0, 0], approx(NPV))
    assert [trace["name"] for trace in traces(page, "curves-chart")] == ["Best schedule", "ε = 1", "ε = 1, model"]
    assert traces(page, "funnel-chart")[0]["x"] == [7, 5, 5, 4]


def test_users_text_stays_text(page):
    assert page.inner_text("h1") == MARKUP
    assert ODD_COLUMN in page.locator("#gantt-group option").all_inner_texts()
    assert any(MARKUP[:20] in label for label in page.locator("#gantt-chart .ytick").all_text_contents())
    assert page.locator("img").count() == 0


def test_the_gantt_chart_filters_and_searches(page):
    bars = page.locator("#gantt-chart .barlayer .point")
    expect(bars).to_have_count(3)
    page.select_option("#gantt-value", label="stope")
    expect(bars).to_have_count(2)
    page.fill("#gantt-search", "1+1")
    expect(bars).to_have_count(1)
    (bar,) = traces(page, "gantt-chart")
    assert (bar["base"], bar["x"]) == (["2027-01-25T00:00:00"], [20 * 86_400_000])
    assert f"{FORMULA}</b> <br>2027-01-25 to 2027-02-13" in bar["hovertext"][0]
    page.fill("#gantt-search", "nothing like it")
    expect(page.locator("#gantt-count")).to_contain_text("0 of 4")
    expect(page.locator("#gantt-left-out")).to_be_hidden()
    page.fill("#gantt-search", "Past F")
    page.click("#gantt-left-out button")
    expect(page.locator("#why")).to_contain_text("past far is left out")
    page.click("#why-close")
    page.fill("#gantt-search", "")
    page.select_option("#gantt-value", label="all")
    expect(bars).to_have_count(3)


def test_physicals_by_year_and_by_kind(page):
    def row(number):
        return page.locator(f"#physicals-table tr:nth-child({number}) > *").all_text_contents()

    assert row(2) == ["ore_t t", "350", "1,050", "–", "–", "1,400"]
    page.select_option("#physicals-grain", "year")
    assert row(3) == ["grade mean by ore_t", "2.21", "2.21"]
    page.select_option("#physicals-quantity", label="Cash")
    page.select_option("#physicals-split", label="kind")
    assert {trace["name"]: trace["y"] for trace in traces(page, "physicals-chart")} == {
        "stope": [1500],
        "development": [-100],
    }


def test_a_click_tells_why(page):
    page.locator("#gantt-chart").scroll_into_view_if_needed()
    page.locator("#gantt-chart .barlayer .point").last.click(force=True)
    expect(page.locator("#why")).to_contain_text(f"It waits for its predecessor {FORMULA} (FS, with a lag of 2 days).")
    bar, panel = page.locator("#gantt-chart .barlayer .point").last.bounding_box(), page.locator("#why").bounding_box()
    assert panel["y"] > bar["y"] + bar["height"] or panel["y"] + panel["height"] < bar["y"]
    assert page.locator("#why li button").all_inner_texts() == [MARKUP, FORMULA, "decline"]
    page.click("#dropped >> text=waste")
    expect(page.locator("#why")).to_contain_text("waste is left out")
    page.click("#why-close")
    assert page.locator("#first-ore button").all_inner_texts() == ["decline", FORMULA]


def test_the_look_ahead_lists_what_starts_runs_and_ends(page):
    page.select_option("#ahead-weeks", "2")
    assert page.inner_text("#ahead-count") == "2027-01-15 to 2027-01-28: 2 at work, 2 starting and 1 ending."
    page.fill("#ahead-from", "2027-01-30")
    cells = page.locator("#ahead-rows tr:last-child td").all_inner_texts()
    assert (cells[1], cells[4]) == ("runs on", "700")
    assert page.inner_text("#ahead-count") == "2027-01-30 to 2027-02-12: 1 at work, 0 starting and 0 ending."


def test_the_slider_moves_the_mine_through_time(page):
    page.fill("#mine-time", "12")
    expect(page.locator("#mine-now")).to_have_text("End of 2027-01-26: 1 finished, 1 under way", timeout=30_000)
    assert len(traces(page, "mine-chart")[-1]["x"]) == 5


def test_an_empty_schedule_of_a_bare_design(browser, tmp_path):
    run = store_run(tmp_path, "run", write_bare_design(tmp_path / "mine"), {})
    with opened(browser, write_report(run)) as page:
        assert page.locator("#mine, #resources").count() == 0
        assert "not a percentage" in page.inner_text("#gap-chart")


def test_a_re_plan_with_cumulative_resources(browser, tmp_path):
    progress = [["id", "actual_start", "actual_finish"], ["decline", "2027-01-10", "2027-01-24"]]
    activities = [["id", "duration", "value", "ore_t", "dev_m"], ["decline", 10, -100, 0, 2], ["stope", 5, 50, 60, 0]]
    scenario = DATED + 'status_date = 2027-02-03\nresource_mode = "cumulative"\n'
    design = write_design(tmp_path / "mine", scenario, activities=activities, precedences=None, progress=progress)
    with opened(browser, write_report(store_run(tmp_path, "run", design, {"decline": 10, "stope": 30}))) as page:
        assert "Re-planned from 2027-02-0" in page.inner_text("#summary")
        assert [traces(page, f"resource-{index}")[0]["y"][-1] for index in (0, 1)] == pytest.approx([20 * 10 / 15, 300])
        assert traces(page, "gantt-chart")[0]["base"] == ["2027-01-10T00:00:00"]


def test_a_very_large_schedule_is_summarised_until_filtered(browser, tmp_path):
    size = 12_000
    activities = [["id", "duration", "value", "level"], *([f"a{i}", 3, 1, f"L{i % 600}"] for i in range(size))]
    design = write_design(tmp_path / "mine", UNDATED, activities=activities, precedences=None, resources=None)
    run = store_run(tmp_path, "run", design, {f"a{i}": 3 + 3 * (i % 30) for i in range(size)})
    with opened(browser, write_report(run)) as page:
        (summary,) = traces(page, "gantt-chart")
        assert (summary["type"], summary["z"]) == ("heatmap", [[400] * 90])
        page.select_option("#gantt-filter", label="level")
        page.select_option("#gantt-value", label="L7")
        expect(page.locator("#gantt-chart .barlayer .point")).to_have_count(20)


def test_zooming_in_labels_the_bars(browser, tmp_path):
    finish = {f"stope number {i}": 1 + i % 30 for i in range(900)}
    activities = [["id", "duration", "value"], *([each, 1, 1] for each in finish)]
    design = write_design(tmp_path / "mine", activities=activities, precedences=None, resources=None)
    with opened(browser, write_report(store_run(tmp_path, "run", design, finish))) as page:
        labels = page.locator("#gantt-chart .textpoint text")
        expect(labels).to_have_count(0)
        zoom = {"xaxis.range[0]": "2027-01-16 00:30", "xaxis.range[1]": "2027-01-18 12:00:00.5"}
        page.evaluate("zoom => void Plotly.relayout('gantt-chart', zoom)", zoom)
        expect(labels).to_have_count(90, timeout=30_000)
        assert labels.first.text_content() == "stope number 1"
        page.click("#gantt-whole")
        expect(labels).to_have_count(0, timeout=30_000)


def test_what_ifs_side_by_side(browser, tmp_path):
    workspace = store_history(tmp_path)
    assert write_what_if_report(workspace, "old") is None
    with opened(browser, write_what_if_report(workspace, "batch")) as page:
        assert "revenue -50%" in page.inner_text("table >> nth=0")
        assert traces(page, "npv-0")[0]["x"] == approx([NPV, -100 / 1.001**10 + 500 / 1.001**35])
        assert [trace["x"] for trace in traces(page, "plans-0")] == [[1], [0], [1], [0], [2]]
        assert page.locator(".shifts .total td").all_inner_texts()[1:] == ["1", "0", "1", "0", "2", "+2.5", "+5"]
        assert page.locator(".shifts tr:nth-child(3) td").first.inner_text() == "2027"
        assert page.locator(".yearly td").all_inner_texts()[:5] == ["ore_t t", "base", "1,400", "low", "-28.6% 1,000"]
        page.select_option("#quantity-0", label="revenue")
        assert [trace["y"] for trace in traces(page, "physicals-0")] == [[1500], [500]]
        assert page.locator(".marginal tr:nth-child(2) td").all_inner_texts() == [MARKUP, "stope", "500", "●", "–"]


def test_targets_choices_and_pauses_are_shown(browser, tmp_path):
    run = store_run(tmp_path, "run", write_ruled_design(tmp_path / "mine"), RULED_BEST)
    with opened(browser, write_report(run)) as page:
        assert "feed missed in 1 of 2 windows" in page.inner_text("#summary")
        achieved, floor, *_ = traces(page, "target-0")
        assert (achieved["y"], floor["y"][::3]) == ([140, 100], [85, 155])
        assert len(set(achieved["marker"]["color"])) == 2
        assert traces(page, "target-2")[0]["y"] == [1, 1]
        page.select_option("#target-group-2", label="B")
        assert traces(page, "target-2")[0]["y"] == [0, 1]
        assert f"{MARKUP}\tbig\tsmall" in page.inner_text("#choices")
        assert "An alternative was chosen instead: big" in page.inner_text("#most-valuable")
        assert "2027-02-03T00:00:00" in traces(page, "gantt-chart")[-1]["x"][::3]


def test_the_newest_risk_results_are_shown(browser, tmp_path):
    design = write_ruled_design(tmp_path / "mine")
    run, stores = store_run(tmp_path, "run", design, RULED_BEST), [save_design(design, tmp_path).path.parent]
    for seed in (1, 2):
        score_run(run, stores, Spreads(rate=0.3, grade=0.1, price=0.2, shared=0), 40, seed)
    with opened(browser, write_report(run)) as page:
        assert "40 replays with seed 2. Standard deviations: rates 30%, grades 10%" in page.inner_text("#risk")
        assert "does not optimise under uncertainty" in page.inner_text("#risk")
        assert "metal, 2027\t108\t" in page.inner_text("#risk-figures")
        assert f"the soft target {MARKUP} is missed" in page.inner_text("#risk-misses")
        assert sum(traces(page, "risk-chart")[0]["y"]) == approx(1)
        page.click("#loss_if_lean button")
        expect(page.locator("#why-text")).to_contain_text("big")


def test_a_shutdown_levels_in_order_and_every_month_in_print(browser, tmp_path):
    activities = [["id", "duration", "value", "ore_t", "level", "calendar", "name"]]
    activities += [[f"s{level}", 1000, 9, 10, f"L{level}", "crew", "Stope"] for level in (1000, 950)]
    tables = {"calendars": [["calendar", "from_period", "to_period"], ["crew", 11, 30]], "precedences": None}
    scenario = "horizon = 1461\ndiscount_rate = 0.001\nstart_date = 2027-01-01\n"
    design = write_design(tmp_path / "mine", scenario, activities=activities, resources=RESOURCES[:2], **tables)
    with opened(browser, write_report(store_run(tmp_path, "run", design, {"s1000": 1020, "s950": 1020}))) as page:
        page.select_option("#ahead-weeks", "2")
        assert page.locator("#ahead-rows .total td").all_inner_texts()[1] == "200"
        assert page.locator("#ahead-rows .group td:first-child").all_inner_texts() == ["level: L950", "level: L1000"]
        page.fill("#ahead-from", "2027-01-12")
        assert "0 at work, 2 paused, 0 starting" in page.inner_text("#ahead-count")
        assert page.locator("#ahead-rows .total td").all_inner_texts()[1] == "–"
        assert any("s950 Stope" in label for label in page.locator("#gantt-chart .ytick").all_text_contents())

        page.select_option("#physicals-grain", "month")
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        page.emulate_media(media="print")
        months = page.locator("#physicals tr:first-child th.n:visible").all_inner_texts()
        assert (len(months), months[47]) == (49, "Dec 2030")
        assert page.evaluate("[...document.querySelectorAll('.scroll')].every(s => s.scrollWidth <= s.clientWidth + 1)")
