"""Programs written against a release keep working, and the files that it wrote keep opening."""

import json
from pathlib import Path

import pytest
import surface

import hubflow as hf

RELEASES = sorted((Path(__file__).parent / "released").iterdir())
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
COST_OF = {
    "network": lambda net, path: hf.solve(net).cost,
    "plan": lambda net, path: (verdict := hf.verify(net, path)) and verdict.cost,
    "scenarios": lambda net, path: hf.scenarios(net, path)["cost"].sum(),
}


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text("utf-8"))


def still_takes(old, new):
    """Every call that the old parameters allowed means the same with the new ones."""
    if old is None:
        return True
    positional = [p for p in old if p[1] == "POSITIONAL_OR_KEYWORD"]
    added = [p for p in new if p not in old]
    return new[: len(positional)] == positional and all(p in new for p in old) and all(p[2] for p in added)


@each_release
def test_signatures(release):
    now = surface.signatures()
    old = recorded(release, "surface")["signatures"]
    assert len(old) > 100
    assert [name for name in old if name not in now or not still_takes(old[name], now[name])] == []


@pytest.mark.parametrize(
    "changed",
    [
        lambda b, a=1: 0,
        lambda a, b=2: 0,
        lambda a: 0,
        lambda a, *, b=1: 0,
        lambda a, c=0, b=1: 0,
        lambda a, b=1, *, c: 0,
    ],
)
def test_the_check_catches_a_break(changed):
    assert not still_takes(surface.parameters(lambda a, b=1: 0), surface.parameters(changed))


@each_release
@pytest.mark.parametrize("part", ["flags", "results", "components"])
def test_flags_columns_and_keys(release, part):
    now = getattr(surface, part)()
    for name, old in recorded(release, "surface").get(part, {}).items():
        assert [item for item in now[name] if item in old] == old, name


@each_release
def test_stored_files_open_whole(release):
    for name, expected in recorded(release, "expected").items():
        if name.startswith("routes"):
            routes = hf.read_routes(release / name)
            rows, cost = [len(routes)], hf.design_fleet(routes).cost
        else:
            net = hf.read(release / expected.get("network", name))
            rows = [len(table) for table in (net.supply, net.demand, net.hubs, net.lanes)]
            cost = COST_OF[expected.get("is", "network")](net, release / name)
        assert (rows, cost) == (expected["rows"], pytest.approx(expected["objective"])), name
