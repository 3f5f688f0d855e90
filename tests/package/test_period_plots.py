"""Pictures of plans over periods show the figures of the plan's tables."""

import matplotlib.pyplot as plt
import pandas as pd
import pytest

import hubflow as hf


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    plt.close("all")


def small(periods=(1, 2, 3), hub="h", product="goods", **more):
    """The hub has opening stock and demand of its own, and the last period goes short by 3."""
    first, second, last = periods
    tables = {
        "supply": {"source": ["s", hub], "period": [None, first], "quantity": [10, 2], "product": product},
        "demand": {
            "sink": ["x", "x", "x", hub],
            "period": [first, second, last, second],
            "quantity": [4, 9, 21, 1],
            "shortage_cost": 50,
            "product": product,
        },
        "hubs": {"hub": [hub], "capacity": 25, "storage": 30, "holding_cost": 0.5},
        "lanes": {"origin": ["s", hub], "destination": [hub, "x"], "cost": 1},
        "products": {"product": [product], "size": 2},
    }
    return hf.solve(hf.Network(**{name: pd.DataFrame(table) for name, table in (tables | more).items()}))


def title(ax):
    return ax.get_title(loc="left")


def series(ax):
    bars = {bars.get_label(): [bar.get_height() for bar in bars] for bars in ax.containers}
    return bars | {line.get_label(): list(line.get_ydata()) for line in ax.lines}


@pytest.mark.parametrize(
    ("period", "heading"),
    [
        (None, "Flows, summed over 3 periods (widest line: 31)"),
        (1, "Flows in period 1 (widest line: 10)"),
        (3, "Flows in period 3 (widest line: 18)"),
        ("3", "Flows in period 3 (widest line: 18)"),
    ],
)
def test_each_site_is_drawn_once_and_nothing_inside_a_hub(period, heading):
    ax = small().plot(period=period)
    lanes, *tiers = ax.collections
    assert title(ax) == heading
    assert len(lanes.get_segments()) == 2
    is_short = period != 1  # then the sink has a cross as well
    assert [len(tier.get_offsets()) for tier in tiers] == [1] * (3 + is_short)
    assert [text.get_text() for text in ax.texts][:3] == ["s", "h", "x"]


@pytest.mark.parametrize("period", [None, "Jul"])
def test_a_map_has_the_lanes_of_the_flows_table(period):
    plan = hf.solve(hf.example("seasonal"))
    flows = plan.flows.query("product == 'cider' and (period == @period or @period in [None])")
    volume = flows.groupby(["origin", "destination"])["quantity"].sum()
    place = plan.network.sites.set_index("site")[["longitude", "latitude"]]
    lanes = plan.plot(product="cider", period=period, layout="map").collections[0]
    drawn = dict(
        zip((tuple(line.round(2).flat) for line in lanes.get_segments()), lanes.get_linewidths(), strict=True)
    )
    widths = (8 * volume / volume.max()).clip(lower=0.5)
    assert drawn == pytest.approx(
        {tuple(place.loc[list(ends)].to_numpy().flat): width for ends, width in widths.items()}
    )


@pytest.mark.parametrize(("period", "bars"), [(None, [60, 75]), (2, [20, 25])])
def test_hub_bars_compare_load_by_size_with_capacity(period, bars):
    assert [bar.get_width() for bar in small().plot_hubs(period=period).patches] == bars


def test_over_all_periods_a_hub_shows_its_highest_price():
    plan = small(hubs={"hub": ["h"], "capacity": 16, "holding_cost": 1})
    assert plan.hubs["price"].tolist() == [23, 23.5, 24]
    ax = plan.plot_hubs()
    assert (title(ax), ax.texts[0].get_text()) == ("Hub load, summed over 3 periods", "price up to 24, in 3")
    assert plan.plot_hubs(period=2).texts[0].get_text() == "price 23.5"


def test_supply_demand_shortage_and_stock():
    assert series(small().plot_stock()) == {
        "supply used": [12, 10, 10],
        "demand met": [4, 10, 18],
        "shortage": [0, 0, 3],
        "stock at the period's end": [8, 8, 0],
    }
    assert series(small(hubs={"hub": ["h"], "capacity": 99}).plot_stock()).keys() == {
        "supply used",
        "demand met",
        "shortage",
    }


def test_the_stock_of_one_product():
    plan = hf.solve(hf.example("seasonal"))
    _, ax = plt.subplots()
    assert plan.plot_stock(ax, product="juice") is ax
    months = [label.get_text() for label in ax.get_xticklabels()]
    stock = plan.stock.query("product == 'juice'").groupby("period")["quantity"].sum()
    assert series(ax)["stock at the period's end"] == pytest.approx(
        stock.reindex(months, fill_value=0).tolist()
    )
    assert "shortage" not in series(ax)


def test_what_cannot_be_drawn_is_refused_before_a_figure_opens():
    plan, plain = small(), hf.solve(hf.example("williams"))
    for draw, message in [
        (lambda: plan.plot(period=4), 'no period "4". There are: 1, 2 and 3'),
        (lambda: plan.plot_hubs(period="all"), 'no period "all"'),
        (lambda: plan.plot_stock(product="good"), 'Did you mean "goods"'),
        (lambda: plain.plot(period=1), "has no periods"),
        (lambda: plain.plot_hubs(period=1), "has no periods"),
        (plain.plot_stock, "has no periods"),
    ]:
        with pytest.raises(hf.DataError, match=message):
            draw()
    assert plt.get_fignums() == []


def test_names_are_not_read_as_formulas():
    periods, odd = [rf"$\no{letter}$" for letter in "abc"], r"$\nod$"
    plan = small(periods, odd, odd, hubs={"hub": [odd], "capacity": 16, "holding_cost": 1})
    for ax in (
        plan.plot(period=periods[0], product=odd),
        plan.plot_hubs(),
        plan.plot_hubs(period=periods[0]),
        plan.plot_stock(product=odd),
    ):
        ax.figure.canvas.draw()
        named = [text for text in ax.findobj(plt.Text) if "$" in text.get_text()]
        assert named
        assert not any(text.get_parse_math() for text in named)
