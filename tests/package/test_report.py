"""The report in a real browser, its figures, and the workbook beside it."""

import html
import json
import re
import shutil

import numpy as np
import openpyxl
import pandas as pd
import pytest
from table_files import network

import hubflow as hf
from hubflow.cli import main
from hubflow.plots import scene
from hubflow.plots.traffic import traffic_of
from hubflow.report import map_data
from hubflow.report.figures import cost_to_serve

ODD = ["</script><b>", "=A1", "<a href='x'>%{x}&amp;"]


def solved(net):
    return hf.solve(net, progress=False)


def odd_plan():
    source, hub, sink = ODD
    return solved(
        hf.Network(
            supply=pd.DataFrame({"source": source, "product": ODD[:2], "quantity": 5}),
            demand=pd.DataFrame(
                {"sink": sink, "product": ODD[:2], "period": ODD[:2], "quantity": 6, "shortage_cost": 50}
            ),
            hubs=pd.DataFrame({"hub": [hub], "capacity": [4]}),
            lanes=pd.DataFrame({"origin": [source, hub], "destination": [hub, sink], "cost": 1}),
        )
    )


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium)


@pytest.fixture
def opened(browser):
    """Opens a file with no network, and fails the test on any request or error."""
    context, trouble = browser.new_context(offline=True), []

    def open_page(path):
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("request", lambda request: request.url != path.as_uri() and trouble.append(request.url))
        page.goto(path.as_uri())
        return page

    yield open_page
    context.close()
    assert trouble == []


def drawn_lanes(page):
    page.locator("#map .annotation").first.wait_for()
    paths = "[...document.querySelectorAll('#map .scatterlayer .trace')]"
    lanes = f"{paths}.filter(g => g.__data__[0].trace.name == 'lanes')"
    return page.evaluate(f"{lanes}.flatMap(g => [...g.querySelectorAll('.js-line')]).length")


@pytest.mark.xdist_group("browser")
def test_the_page_works_offline_and_its_filters_change_the_map(opened, tmp_path):
    plan = solved(hf.example("seasonal"))
    plan.write(tmp_path / "plan.html")
    page, flows = opened(tmp_path / "plan.html"), plan.flows

    def lanes(rows):
        return len(rows.drop_duplicates(["origin", "destination"]))

    assert drawn_lanes(page) == lanes(flows)
    page.select_option("#product", label="cider")
    page.select_option("#period", label="Jul")
    flows = flows.query("product == 'cider' and period == 'Jul'")
    assert drawn_lanes(page) == lanes(flows) < lanes(plan.flows)
    page.select_option("#leg", label="outbound")
    assert drawn_lanes(page) == lanes(flows[flows["origin"].isin(plan.hubs["hub"])])
    span = "(([low, high]) => high - low)(document.getElementById('map').layout.xaxis.range)"
    before = page.evaluate(span)
    page.click("[data-title='Zoom in']")
    page.wait_for_function(f"() => {span} < {0.9 * before}")
    assert page.locator("#time .point").count() == 3 * len(plan.network.periods)


@pytest.mark.xdist_group("browser")
def test_names_stay_text_in_the_page_and_its_hover_labels(opened, tmp_path):
    odd_plan().write(tmp_path / "plan.html")
    page = opened(tmp_path / "plan.html")
    assert drawn_lanes(page) == 2
    assert page.locator("main b, main a[href], main script").count() == 0
    assert page.locator("#product option").all_inner_texts() == ["All", *ODD[:2]]
    for tier, name in zip(("source", "hub", "sink"), ODD, strict=True):
        assert name in page.locator("td").all_inner_texts()
        page.evaluate(
            "tier => { const map = document.getElementById('map');"
            " Plotly.Fx.hover(map, [{curveNumber: map.data.findIndex(t => t.name == tier), pointNumber: 0}]) }",
            tier,
        )
        page.locator("#map .hovertext", has_text=f"{name} ({tier})").wait_for()


@pytest.mark.xdist_group("browser")
def test_the_map_shows_inside_a_notebooks_page(opened, tmp_path):
    (tmp_path / "cell.html").write_text(solved(hf.example("beverages")).explore()._repr_html_(), "utf-8")
    frame = opened(tmp_path / "cell.html").frame_locator("iframe")
    frame.locator("#map .annotation", has_text="Lyon").first.wait_for()
    assert frame.locator("select").count() == 2


def words_of(path):
    page = path.read_text("utf-8")
    return html.unescape(re.sub("<[^>]*>", " ", page[page.index("<main") : page.index("</main>")]))


def test_only_a_proven_plan_is_called_the_cheapest(tmp_path):
    net = hf.example("beverages")
    solved(net).write(tmp_path / "best.html")
    hf.solve(net, "gambarov", max_iterations=1, progress=False).write(tmp_path / "early.html")
    assert "is the cheapest" in words_of(tmp_path / "best.html")
    assert "may not be the cheapest" in words_of(tmp_path / "early.html")
    assert "is the cheapest" not in words_of(tmp_path / "early.html")


def test_a_supply_is_a_bottleneck_and_doubts_on_the_input_are_passed_on(tmp_path):
    with pytest.warns(hf.HubflowWarning):
        net = network(
            supply="source,quantity,levy\nA,5,1\nB,9,1",
            demand="sink,quantity\nX,8",
            hubs=None,
            lanes="from,to,cost\nA,X,1\nB,X,4.5",
        )
    solved(net).write(tmp_path / "plan.html")
    words = words_of(tmp_path / "plan.html")
    assert re.search(r"A +supply +5 +3\.5", words)
    assert 'did not use column "levy"' in words and "--column" not in words


def test_the_costs_to_serve_add_up_to_the_plans():
    plan = solved(hf.example("seasonal"))
    for table in cost_to_serve(plan):
        assert table["cost"].sum() == pytest.approx(plan.cost)
    mixed = network(
        supply="source,quantity\nA,1\nB,3",
        demand="sink,quantity\nX,2\nY,2",
        hubs="hub,cost\nH,1",
        lanes="from,to,cost\nA,H,8\nB,H,4\nH,X,1\nH,Y,10",
    )
    assert cost_to_serve(solved(mixed))[0]["each"].tolist() == [16, 7]


def test_a_large_plan_says_what_it_left_out_and_keeps_its_totals(tmp_path, monkeypatch):
    monkeypatch.setattr(map_data, "_MOST_ROWS", 200)
    plan = solved(hf.generate(10, 8, 50, 5))
    plan.write(tmp_path / "plan.html")
    data = json.loads(
        re.search('id="data"[^>]*>(.*?)</script>', (tmp_path / "plan.html").read_text("utf-8"))[1]
    )
    assert len(data["rows"]["quantity"]) <= 200 < len(plan.flows)
    assert sum(data["rows"]["quantity"]) == pytest.approx(plan.flows["quantity"].sum())
    assert re.search(r"leaves out.*largest of 5 products.*15 of 50", words_of(tmp_path / "plan.html"))


def test_the_workbook_keeps_its_values_and_shows_them_well(tmp_path):
    plan = solved(network())
    plan.write(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    flows = book["flows"]
    assert [row[3:5] for row in flows.iter_rows(2, values_only=True)] == [
        *plan.flows[["quantity", "cost"]].itertuples(index=False, name=None)
    ]
    assert (flows.freeze_panes, flows.auto_filter.ref) == ("A2", f"A1:E{len(plan.flows) + 1}")
    assert flows["D2"].number_format == "#,##0"
    assert [cell.value for cell in book["hubs"]["C"]] == ["capacity", 4000, "unlimited"]
    assert book["marginal_costs"].max_row == len(plan.marginal_costs) + 1
    assert len(book["hub_loads"]._charts) == 1


def test_names_stay_text_in_the_workbook(tmp_path):
    odd_plan().write(tmp_path / "plan.xlsx")
    cells = [
        cell for sheet in openpyxl.load_workbook(tmp_path / "plan.xlsx") for row in sheet.rows for cell in row
    ]
    assert {cell.value for cell in cells} >= set(ODD)
    assert [cell for cell in cells if cell.data_type == "f" or cell.hyperlink] == []


def test_a_map_has_land_under_it_and_marks_what_is_unserved():
    net = hf.example("beverages")
    short = hf.Network(net.supply, net.demand.assign(shortage_cost=70), net.hubs, net.lanes, sites=net.sites)
    plan = solved(short)
    ax = plan.plot()
    land = ax.patches[0].get_path()
    assert [land.contains_point(point) for point in [(4.8, 45.8), (-5, 45.5)]] == [
        True,
        False,
    ]  # Lyon, Biscay
    assert len(ax.collections[-1].get_offsets()) == plan.shortages["sink"].nunique() > 0
    assert np.ptp(ax.get_xlim()) < 60


def test_a_network_round_the_pacific_is_drawn_in_one_piece():
    sites = "site,lat,lon\nLyon,35,140\nGraz,-37,175\nBern,21,-158\nUlm,-18,178\nNA,34,-118\n007,49,-123\nRome,61,-150"
    assert np.ptp(scene.map_places(traffic_of(solved(network(sites=sites)), None, None))[:, 0]) == 102


def test_only_a_plan_can_be_a_report(tmp_path, capsys):
    hf.example("depots").write(tmp_path / "net.xlsx")
    assert main(["solve", str(tmp_path / "net.xlsx"), "--out", str(tmp_path / "plan.html")]) == 0
    assert "Plan for net" in words_of(tmp_path / "plan.html")
    assert main(["curve", str(tmp_path / "net.xlsx"), "--out", str(tmp_path / "curve.html")]) == 2
    assert "name an .xlsx file" in capsys.readouterr().err
