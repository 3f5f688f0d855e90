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
from hubflow.instances.text import percent
from hubflow.plots import scene
from hubflow.plots.traffic import traffic_of
from hubflow.report import map_data
from hubflow.report.figures import cost_to_serve, priced_limits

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
    contexts, trouble = [], []

    def open_page(path, **device):
        contexts.append(
            browser.new_context(offline=True, **{"viewport": {"width": 1100, "height": 800}} | device)
        )
        page = contexts[-1].new_page()
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("request", lambda request: request.url != path.as_uri() and trouble.append(request.url))
        page.goto(path.as_uri())
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert trouble == []


def place_of(page, name):
    """On the screen, by Plotly's own axes."""
    page.locator("#map .annotation").first.wait_for()
    return np.array(
        page.evaluate(
            """name => {
              const map = document.getElementById('map'), { xaxis, yaxis } = map._fullLayout;
              const { sites } = JSON.parse(document.getElementById('data').text), at = sites.name.indexOf(name);
              map.scrollIntoView();
              const { left, top } = map.getBoundingClientRect();
              return [left + xaxis._offset + xaxis.l2p(sites.x[at]), top + yaxis._offset + yaxis.l2p(sites.y[at])];
            }""",
            name,
        )
    )


def tip_at(page, point):
    page.mouse.move(*point)
    return page.inner_text("#tip") if page.is_visible("#tip") else ""


def cells(page, within):
    return page.locator(f"{within} tbody tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(cell => cell.innerText))"
    )


def numbers(texts):
    return [float(text.replace(",", "")) for text in texts]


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
    for name in ODD:
        assert name in page.locator("td").all_inner_texts()
        assert tip_at(page, place_of(page, name)).startswith(f"{name} (")
        page.fill("#find", name)
        assert page.inner_text("#site h3").startswith(name)
    assert page.locator("main b, main a[href], main script").count() == 0


@pytest.mark.xdist_group("browser")
def test_any_customer_is_found_with_who_serves_it_and_at_what_cost(opened, tmp_path):
    plan = solved(hf.generate(4, 4, 60, 2))
    plan.write(tmp_path / "plan.html")
    page, served = opened(tmp_path / "plan.html"), cost_to_serve(plan).groupby("sink")["cost"].sum()
    for sink in served.index[::29]:
        lanes = plan.flows[plan.flows["destination"] == sink].groupby("origin")[["quantity", "cost"]].sum()
        page.fill("#find", sink.upper())
        shown = {origin: numbers(figures[:2]) for origin, *figures in cells(page, "#site")}
        assert shown == {origin: pytest.approx(list(row), 0.005) for origin, row in lanes.iterrows()}
        assert numbers(re.findall(r"serve (\S+)", page.inner_text("#site"))) == pytest.approx(
            [served[sink]], 0.005
        )
        assert drawn_lanes(page) == len(lanes)
    page.fill("#find", "")
    hub = plan.hubs.nlargest(1, "throughput")["hub"].item()
    page.mouse.click(*place_of(page, hub))
    assert page.inner_text("#site h3") == f"{hub} (open hub)"
    its = plan.flows[(plan.flows[["origin", "destination"]] == hub).any(axis=1)]
    assert drawn_lanes(page) == len(its.drop_duplicates(["origin", "destination"]))
    page.get_by_text("Show all 60 rows").last.click()
    assert (
        page.locator("section:has(h2:text('Cost to serve')) table >> nth=0")
        .locator("tbody tr:visible")
        .count()
        == 60
    )


@pytest.mark.xdist_group("browser")
def test_each_point_along_a_lane_tells_of_it(opened, tmp_path):
    plan = solved(hf.example("beverages"))
    plan.write(tmp_path / "plan.html")
    page = opened(tmp_path / "plan.html")
    for (origin, destination), quantity in (
        plan.flows.groupby(["origin", "destination"])["quantity"].sum().items()
    ):
        start, end = place_of(page, origin), place_of(page, destination)
        for share in (0.37, 0.6) if np.hypot(*(end - start)) > 30 else ():
            assert f"{origin} → {destination}: {quantity:,.0f}" in tip_at(page, start + share * (end - start))


@pytest.mark.xdist_group("browser")
def test_the_map_keeps_to_its_filter_after_back_and_shows_stock_and_bottlenecks(opened, tmp_path):
    plan = solved(hf.example("seasonal"))
    plan.write(tmp_path / "plan.html")
    page, full = (
        opened(tmp_path / "plan.html"),
        plan.hubs.query("hub == 'Lille' and storage_price > 0").iloc[0],
    )
    page.select_option("#period", label=full["period"])
    page.goto("about:blank")
    page.go_back()
    assert page.locator("#period option:checked").inner_text() == full["period"]
    flows = plan.flows[plan.flows["period"] == full["period"]]
    assert drawn_lanes(page) == len(flows.drop_duplicates(["origin", "destination"]))
    assert re.search(
        f"stock at the end {full['stock']:,.0f}\nbottleneck: .*storage", tip_at(page, place_of(page, "Lille"))
    )
    assert page.locator("h2:text('made of') + div").bounding_box()["y"] < 400


@pytest.mark.xdist_group("browser")
def test_on_a_phone_no_table_is_cut_and_a_swipe_over_the_map_scrolls(opened, tmp_path):
    solved(hf.example("study")).write(tmp_path / "plan.html")
    page = opened(
        tmp_path / "plan.html", viewport={"width": 390, "height": 800}, has_touch=True, is_mobile=True
    )
    page.fill("#find", "Lille")
    too_wide = "all => all.filter(one => one.scrollWidth > one.clientWidth).length"
    assert page.locator("html, .scroll, #site").evaluate_all(too_wide) == 0
    x, y = place_of(page, "Paris")
    before, touch = page.evaluate("scrollY"), page.context.new_cdp_session(page)
    for kind, up in [("touchStart", 0), ("touchMove", 40), ("touchMove", 80), ("touchMove", 120)]:
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y - up}]})
    page.wait_for_function(f"() => scrollY > {before + 50}")


@pytest.mark.xdist_group("browser")
@pytest.mark.parametrize("width", [390, 1100])
def test_long_names_that_start_alike_each_get_a_label_of_their_own(opened, tmp_path, width):
    sinks = [
        f"Regional Distribution Partner {word} of the Northern Counties"
        for word in ("Alpha", "Beta", "Gamma")
    ]
    lanes = pd.DataFrame({"origin": "Manufacturing Plant One", "destination": sinks, "cost": 1})
    net = hf.Network(
        lanes[:1].assign(source=lanes["origin"])[["source"]],
        pd.DataFrame({"sink": sinks, "quantity": 7}),
        lanes=lanes,
    )
    solved(net).write(tmp_path / "plan.html")
    page = opened(tmp_path / "plan.html", viewport={"width": width, "height": 800})
    drawn_lanes(page)
    assert len(set(page.locator("#map .annotation-text").all_text_contents()) - {"7"}) == 4


@pytest.mark.xdist_group("browser")
def test_the_page_of_scenarios_has_the_figures_of_their_plans(opened, tmp_path):
    net = hf.example("depots")
    net.write(tmp_path / "net.xlsx")
    (tmp_path / "changes.csv").write_text(
        "scenario,change,site,value\ncheap,scale_costs,,0.9\nno Lyon,open,Lyon,no\n"
    )
    for out in ("page.html", "page.xlsx"):
        assert (
            main(
                [
                    "scenarios",
                    *(str(tmp_path / name) for name in ("net.xlsx", "changes.csv")),
                    "--out",
                    str(tmp_path / out),
                ]
            )
            == 0
        )
    page, book = opened(tmp_path / "page.html"), pd.read_excel(tmp_path / "page.xlsx", None)
    base, other = solved(net), solved(net.with_open("Lyon", False))
    by_kind = {
        kind: numbers(figures) for kind, *figures in cells(page, "section:has(h2:text('Cost by kind'))")
    }
    assert by_kind["Total"][::2] == pytest.approx([base.cost, other.cost], abs=0.5)
    assert by_kind["Fixed"][2] == other.costs["fixed"] == book["costs"]["fixed"][2]
    changed = base.hubs["hub"][base.hubs["open"] != other.hubs["open"]].tolist()
    sites = cells(page, "section:has(h2:text('open or close'))")
    assert [site for name, site, *_ in sites if name == "no Lyon"] == changed and "Lyon" in changed
    old, new = (plan.flows.groupby(["origin", "destination"])["quantity"].sum() for plan in (base, other))
    moved = new.sub(old, fill_value=0).loc[lambda change: change != 0]
    page.select_option("#scenario", label="no Lyon")
    assert drawn_lanes(page) == len(moved) == (book["lane_changes"]["scenario"] == "no Lyon").sum()
    assert f"Lyon → Paris: {moved['Lyon', 'Paris']:,.0f}" in tip_at(
        page, (place_of(page, "Lyon") + place_of(page, "Paris")) / 2
    )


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
    assert cost_to_serve(plan)["cost"].sum() == pytest.approx(plan.cost)
    mixed = network(
        supply="source,quantity\nA,1\nB,3",
        demand="sink,quantity\nX,2\nY,2",
        hubs="hub,cost\nH,1",
        lanes="from,to,cost\nA,H,8\nB,H,4\nH,X,1\nH,Y,10",
    )
    assert cost_to_serve(solved(mixed))["per_unit"].tolist() == [7, 16]
    trucks = hf.Network(mixed.supply, mixed.demand, mixed.hubs, mixed.lanes.assign(load_size=2, load_cost=4))
    assert cost_to_serve(solved(trucks))["cost"].sum() == pytest.approx(solved(trucks).cost)


def test_limits_show_with_their_loads_and_bottlenecks_go_by_what_one_percent_saves(tmp_path):
    net = hf.example("seasonal")
    first = priced_limits(plan := solved(net)).iloc[0]
    eased = solved(net.with_limit("carbon", maximum=1.01 * first["bound"]))
    assert first["what"] == "carbon" and 0 < plan.cost - eased.cost <= first["worth"] * (1 + 1e-9)
    (loose := solved(net.with_limit("carbon", maximum=4e6))).write(tmp_path / "plan.html")
    load = loose.limits.set_index("limit")["load"]["carbon"]
    assert re.search(f"carbon +all +{load:,.0f} +4,000,000", words_of(tmp_path / "plan.html"))


def test_sites_are_open_idle_or_closed_and_a_few_without_coordinates_leave_the_map(tmp_path):
    net = hf.example("depots").with_open(["Lille", "Lyon", "Verona"]).with_open("Leipzig", False)
    net = net.scale_costs(50, origin="Lyon")
    solved(hf.Network(net.supply, net.demand, net.hubs, net.lanes, sites=net.sites[:-2])).write(
        tmp_path / "plan.html"
    )
    words = words_of(tmp_path / "plan.html")
    assert re.search(f"Lyon +idle .* {net.hubs.set_index('hub')['fixed_cost']['Lyon']:,.0f}", words)
    assert re.search("Leipzig +closed", words) and "so the map lacks those sites" in words


@pytest.mark.parametrize("example", ["beverages", "study"])
def test_a_baseline_that_breaks_a_capacity_has_its_saving_traced(tmp_path, example):
    net = hf.example(example)
    today = solved(net.with_capacity("Leipzig", 9000).scale_costs(2, origin="Lyon")).flows
    plan, cost = solved(net), hf.verify(net, today).cost
    for name in ("plan.xlsx", "plan.html"):
        plan.write(tmp_path / name, baseline=today)
    book = pd.read_excel(tmp_path / "plan.xlsx", None)
    assert [book["summary"]["saving"][0], book["savings"]["saving"].sum()] == pytest.approx(
        [cost - plan.cost] * 2
    )
    assert (
        set(book["breaches"]["kind"]) == {"capacity"}
        and book["breaches"]["breach"].str.contains("Leipzig").all()
    )
    assert all(breach in words_of(tmp_path / "plan.html") for breach in book["breaches"]["breach"])
    assert book["cost_to_serve"]["delivered"].sum() == pytest.approx(net.demand["quantity"].sum())


def test_a_small_share_does_not_read_as_none_nor_a_large_one_as_all():
    assert [percent(share) for share in (64 / 309_572, 0.9999, 1, 0.38)] == ["0.021%", "99.9%", "100%", "38%"]


def test_scenarios_can_keep_the_sites_of_the_base():
    net = hf.example("depots")
    rows = [("free", "scale_costs", 10), ("held", "keep_sites", None), ("held", "scale_costs", 10)]
    table = hf.scenarios(net, pd.DataFrame(rows, columns=["scenario", "change", "value"]), progress=False)
    base = solved(net)
    held = base.costs["fixed"] + 10 * base.costs["transport"]
    assert (
        table["cost"][1]
        < table["cost"][2]
        == pytest.approx(held)
        == solved(base.keep_sites().scale_costs(10)).cost
    )
    assert isinstance(table, pd.DataFrame) and type(table[["cost"]]) is pd.DataFrame


def test_a_large_plan_says_what_it_left_out_and_keeps_its_totals(tmp_path, monkeypatch):
    monkeypatch.setattr(map_data, "_MOST_ROWS", 200)
    plan = solved(hf.generate(10, 8, 50, 5))
    plan.write(tmp_path / "plan.html")
    data = json.loads(
        re.search('id="data"[^>]*>(.*?)</script>', (tmp_path / "plan.html").read_text("utf-8"))[1]
    )
    assert len(data["rows"]["quantity"]) <= 200 < len(plan.flows)
    assert sum(data["rows"]["quantity"]) == pytest.approx(plan.flows["quantity"].sum())
    assert re.search(r"largest of 5 products.*Show all 50 rows", words_of(tmp_path / "plan.html"))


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


def test_a_curve_cannot_be_a_report(tmp_path, capsys):
    hf.example("depots").write(tmp_path / "net.xlsx")
    assert main(["solve", str(tmp_path / "net.xlsx"), "--out", str(tmp_path / "plan.html")]) == 0
    assert "Plan for net" in words_of(tmp_path / "plan.html")
    assert main(["curve", str(tmp_path / "net.xlsx"), "--out", str(tmp_path / "curve.html")]) == 2
    assert "name an .xlsx file" in capsys.readouterr().err
