"""Scenarios as one page."""

import math
from typing import Any

import numpy as np
import pandas as pd

from hubflow.instances.text import number, percent
from hubflow.plots import scene
from hubflow.plots.traffic import TIERS, Traffic
from hubflow.report.document import caveats, document, footer, map_with_controls, name_of
from hubflow.report.map_data import drawing
from hubflow.report.markup import (
    Figure,
    Html,
    bars,
    bullets,
    columns_of,
    figures,
    lead,
    section,
    signed,
    table,
    tag,
)
from hubflow.report.scenario_tables import Study
from hubflow.report.summary import measure_name, measure_text

_MOST_ROWS = 5000  # of each scenario's changes on the map
_MOST_BESIDE = 4  # scenarios in one table, beside the base


def scenario_page(rows: pd.DataFrame, study: Study) -> str:
    """`rows` is the table of `scenarios`."""
    title = f"Scenarios for {name}" if (name := name_of(study.files)) else "Scenarios"
    moved, content = study.moved, None
    body = [tag("h1", title), _overview(rows, study), caveats(study.notes), _side_by_side(rows, study)]
    if study.base is not None and len(study.digests) > 1:
        sites, (content, left_out) = study.sites, _map(study, moved)
        changes = columns_of(sites, "scenario", "site", "tier", base="In the base", state="In the scenario")
        body.append(
            section("Sites that open or close", table(changes) or lead("None: all use the base's sites."))
        )
        body.append(section("What moved", map_with_controls(left_out)))
    return document(title, [*body, footer()], content)


def _overview(rows: pd.DataFrame, study: Study) -> Html:
    change = rows["change"].where(rows.index > 0)
    in_percent = rows["change_percent"].where(rows.index > 0)
    columns = columns_of(rows, "scenario") | {
        "Changes": [study.in_words.get(name, "") for name in rows["scenario"]],
        "Status": [status.replace("_", " ") for status in rows["status"]],
        "Cost": figures(rows["cost"], 4),
        "": bars(rows["cost"].fillna(0)),
        "Change": signed(change, 4),
        "In %": [
            Figure("" if math.isnan(one) else "+" * (one > 0) + percent(one / 100)) for one in in_percent
        ],
    }
    causes = [f"{name}: {cause}" for name, cause in rows[["scenario", "cause"]].to_numpy() if cause]
    proof = lead("Each cost with the status optimal is proven the least for its scenario.")
    return tag("section", proof, table(columns, len(rows)), bullets(causes))


def _side_by_side(rows: pd.DataFrame, study: Study) -> Html:
    """A column for each scenario, with the base in every table."""
    costs, measures = study.costs, rows.set_index("scenario").loc[:, "cause":].iloc[:, 1:]
    if costs.empty:
        return Html()
    costs["total"] = costs.sum(axis=1)
    first, others = ([costs.index[0]], costs.index[1:]) if study.base else ([], costs.index)
    groups = [[*first, *others[at : at + _MOST_BESIDE]] for at in range(0, max(1, len(others)), _MOST_BESIDE)]
    by_kind = [
        {"Kind": [kind[0].upper() + kind[1:] for kind in map(str, costs)]}
        | {f"{name} ": figures(costs.loc[name], 4) for name in group}
        for group in groups
    ]
    by_measure = [
        {"Measure": [measure_name(str(measure)) for measure in measures]}
        | {f"{name} ": [Figure(measure_text(*cell)) for cell in measures.loc[name].items()] for name in group}
        for group in groups
    ]
    totalled = (tag("div", table(columns, costs.shape[1]), class_="totalled") for columns in by_kind)
    return Html(section("Cost by kind", *totalled) + section("Measures", *map(table, by_measure)))


def _map(study: Study, moved: pd.DataFrame) -> tuple[dict[str, Any], list[str]]:
    assert study.base is not None
    names, sites = list(study.digests)[1:], pd.concat([digest.sites for digest in study.digests.values()])
    sites = sites[~sites.index.duplicated()]

    def numbers(table: pd.DataFrame, *columns: str) -> Any:
        return sites.index.get_indexer(pd.MultiIndex.from_frame(table[list(columns)]))

    shown = moved.groupby("scenario", sort=False).head(_MOST_ROWS)
    ends = {"from": numbers(shown, "tier", "origin"), "to": numbers(shown, "tier_to", "destination")}
    parts = [
        pd.DataFrame(
            ends | {"quantity": shown["change"], "cost": shown["cost_change"], "scenario": shown["scenario"]}
        )
    ]
    for name in names:
        more = (
            study.digests[name]
            .sites["unmet"]
            .sub(study.base.sites["unmet"], fill_value=0)
            .reindex(sites.index)
        )
        to = np.flatnonzero(more.fillna(0))
        parts.append(
            pd.DataFrame(
                {"from": -1, "to": to, "quantity": more.to_numpy()[to], "cost": 0.0, "scenario": name}
            )
        )
    rows = pd.concat(parts)
    rows["scenario"] = pd.Index(names).get_indexer(pd.Index(rows["scenario"]))

    lanes = pd.concat([digest.lanes for digest in study.digests.values()]).reset_index()
    tail, head = numbers(lanes, "tier", "site"), numbers(lanes, "tier_to", "site_to")
    tier = pd.Index(TIERS).get_indexer(sites.index.get_level_values("tier"))
    traffic = Traffic(
        sites.index.get_level_values("site").tolist(),
        tier,
        sites[["latitude", "longitude"]].to_numpy(),
        tail,
        head,
        np.zeros_like(tail),
        lanes["quantity"].to_numpy(),
        sites["unmet"].to_numpy(),
        rows,
        np.empty(0, np.intp),
    )
    content, left_out = drawing(traffic, rows, {"scenario": dict(enumerate(names))})
    content["sites"]["colour"] = [scene.SOURCE_COLOUR] * len(sites)
    if len(shown) < len(moved):
        left_out.append(
            f"It has the {number(_MOST_ROWS)} largest changes of each scenario. The workbook has all."
        )
    return content | {"showsChange": True}, left_out
