"""Summaries, progress, pictures and scenarios."""

import itertools
import threading

import matplotlib.pyplot as plt
import pytest
from matplotlib.text import Text
from networks import network

import hubflow as hf
from hubflow import progress


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module", params=["williams", "beverages", "large", "odd"])
def plan(request):
    if request.param == "odd":
        return hf.solve(
            network({"$\\x$": 1}, {"_d": 1}, {"$$": None}, {("$\\x$", "$$"): 0, ("$$", "_d"): 0}), "prices"
        )
    return hf.solve(
        hf.generate(50, 45, 400, 4) if request.param == "large" else hf.example(request.param), "prices"
    )


def test_summaries_are_short_at_any_size(plan):
    for shown in (plan, plan.network, hf.verify(plan.network, plan)):
        assert 0 < len(repr(shown).splitlines()) < 20
        assert len(shown._repr_html_()) < 4000
    assert "optimal" in repr(plan)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "draw",
    [
        hf.Plan.plot,
        lambda plan, ax=None: plan.plot(ax, layout="tiers"),
        hf.Plan.plot_hubs,
        hf.Plan.plot_history,
    ],
)
def test_plots_take_axes_and_labels_do_not_overlap(plan, draw):
    own = plt.subplots()[1]
    assert draw(plan, ax=own) is own
    ax = draw(plan)
    ax.figure.draw_without_rendering()
    labels = [text for text in [*ax.texts, *ax.get_yticklabels()] if text.get_text()]
    boxes = [Text.get_window_extent(label) for label in labels]
    assert ax.has_data()
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_the_flow_plot_has_a_line_for_each_lane_of_the_product():
    plan = hf.solve(hf.example("beverages"))
    cider = plan.flows.query("product == 'cider'")["quantity"].sort_values(ascending=False)
    widths = sorted(plan.plot(product="cider").collections[0].get_linewidths(), reverse=True)
    assert len(widths) == len(cider)
    assert widths[1] / widths[0] == pytest.approx(cider.iloc[1] / cider.iloc[0])
    with pytest.raises(hf.DataError, match='Did you mean "cider"'):
        plan.plot(product="cidre")
    with pytest.raises(hf.DataError, match="needs coordinates"):
        hf.solve(hf.example("williams")).plot(layout="map")


def test_the_comparison_and_its_plot():
    comparison = hf.compare(hf.example("williams"))
    table = comparison.table.set_index("method")
    assert table.loc["gambarov", "difference"] == pytest.approx(table.loc["gambarov", "cost"] / 198_500 - 1)
    assert table[["build_time", "solve_time", "steps"]].notna().all(axis=None)
    assert [text.get_text() for text in comparison.plot().get_legend().get_texts()] == [
        "gambarov",
        "benders",
        "prices",
        "gambarov's bound from a search for prices",
        "gambarov's bound of (22)",
    ]
    with pytest.raises(hf.MethodError, match="takes step"):
        hf.compare(hf.example("williams"), ["direct"], step="sqrt")


@pytest.mark.parametrize("shown", [True, False])
def test_progress_goes_to_standard_error_and_can_be_switched_off(shown, monkeypatch, capsys):
    seen, show = threading.Event(), progress._Line._show
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(progress, "_LOG_SECONDS", 0.001)
    monkeypatch.setattr(
        progress._Line, "_show", lambda self, text: (show(self, text), "step" in text and seen.set())
    )

    def slow_step(s):
        seen.wait(10 if shown else 0.05)
        return 0.5

    hf.solve(hf.example("beverages"), step=slow_step, max_iterations=2, progress=shown)
    out, err = capsys.readouterr()
    assert out == ""
    assert "gambarov: step 1, cost" in err if shown else err == ""


@pytest.mark.parametrize("options", [{}, {"method": "prices"}])
def test_scenarios(options):
    net = hf.example("williams")
    variants = {
        "no Exeter": net.close_hub("Exeter"),
        "boom": lambda net: net.scale_demand(2),
        "dear": net.scale_costs(2),
    }
    table = hf.scenarios(net, variants, **options).set_index("scenario")
    assert table["status"].to_dict() == {
        "base": "optimal",
        "no Exeter": "optimal",
        "boom": "infeasible",
        "dear": "optimal",
    }
    assert table.loc["no Exeter", "change"] == hf.solve(variants["no Exeter"]).cost - 198_500
    assert table.loc["dear", "change_percent"] == 100
    assert table.loc["base", "bottlenecks"] == "Exeter and Birmingham"
    assert "80,000 short" in table.loc["boom", "cause"]
    with pytest.raises(hf.DataError, match='Scenario "slip": There is no hub'):
        hf.scenarios(net, {"slip": lambda net: net.close_hub("Exter")}, **options)


def test_scenarios_start_from_the_base_plan(monkeypatch):
    base, starts, real = hf.solve(hf.generate(10, 10, 300, 10)), [], hf.whatif.solve
    monkeypatch.setattr(
        hf.whatif, "solve", lambda net, **options: starts.append(options["start"]) or real(net, **options)
    )
    table = hf.scenarios(base, {"less": base.network.scale_demand(0.9)})
    assert starts == [base]
    assert table["change"][1] < 0
