"""The seasonal example has the story that the manual tells."""

import pytest

import hubflow as hf
from hubflow.cli import main


def test_the_peak_needs_stock_and_the_carbon_limit_binds():
    net = hf.example("seasonal")
    plan = hf.solve(net)
    assert hf.verify(net, plan)
    assert hf.solve(net, "prices").cost == pytest.approx(plan.cost)
    assert plan.limits["load"].item() == pytest.approx(plan.limits["maximum"].item())
    assert all(
        price.max() > 0 for price in (plan.limits["price"], plan.sources["price"], plan.hubs["storage_price"])
    )
    net = net.with_limit("carbon", maximum=None)
    for hub in plan.hubs["hub"].unique():
        net = net.with_storage(hub, 0).with_capacity(hub, None)
    with pytest.raises(hf.InfeasibleError, match="in period Jul"):
        hf.solve(net)


@pytest.mark.parametrize("name", ["seasonal.xlsx", "seasonal"])
def test_the_command_writes_it_whole(name, tmp_path):
    assert main(["example", "seasonal", str(tmp_path / name)]) == 0
    assert hf.read(tmp_path / name) == hf.example("seasonal")
