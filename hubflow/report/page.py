"""A plan's report, and its map for a notebook."""

from hubflow.baseline import Baseline
from hubflow.instances.arrays.distances import distance_notes
from hubflow.instances.network import files_of, size_of
from hubflow.instances.write.saving import PathLike
from hubflow.report import sections, summary
from hubflow.report.document import caveats, document, footer, map_with_controls, name_of, write_page
from hubflow.report.figures import cost_to_serve, priced_limits
from hubflow.report.map_data import map_data
from hubflow.report.markup import Html, bullets, section, tag
from hubflow.report.operations import operations
from hubflow.solvers.results.solution import Solution, workings_of


def write_report(plan: Solution, path: PathLike, baseline: Baseline | None) -> None:
    write_page(_report(plan, baseline), path, files_of(plan.network) + (baseline.inputs if baseline else ()))


class MapView:
    """Shows in a notebook. The frame keeps its script and its styles to itself."""

    def __init__(self, plan: Solution) -> None:
        content, left_out = map_data(plan, priced_limits(plan), cost_to_serve(plan))
        self._page = document("Flows", [map_with_controls(left_out)], content, "alone")

    def _repr_html_(self) -> str:
        style = "width:100%;height:720px;border:0"
        sandbox = "allow-scripts allow-downloads"
        return str(tag("iframe", srcdoc=self._page, sandbox=sandbox, style=style, title="Flows"))

    def __repr__(self) -> str:
        return 'A map that shows in a notebook. Elsewhere, open the file from plan.write("plan.html").'


def _report(plan: Solution, baseline: Baseline | None) -> str:
    priced, served, workings = priced_limits(plan), cost_to_serve(plan), workings_of(plan)
    content, left_out = map_data(plan, priced, served)
    title = f"Plan for {name}" if (name := name_of(files_of(plan.network))) else "Network plan"
    notes = [*workings.notes, *(distance_notes(workings.data) if "mean_distance" in plan.measures else ())]
    body = [
        tag("h1", title),
        tag("p", size_of(plan.network), class_="small"),
        summary.headline(plan, baseline),
        summary.costs(plan, baseline),
        caveats(plan.network.notes),
        summary.against(baseline) if baseline else Html(),
        section("Flows", map_with_controls(left_out)),
        sections.bottlenecks(plan, priced),
        sections.limits(plan),
        sections.sites(plan, priced),
        sections.shortages(plan),
        section("Over time", tag("div", id="time")) if "time" in content else Html(),
        *operations(plan),
        sections.costs_to_serve(plan, served),
        section("Notes", bullets(dict.fromkeys(notes))) if notes else Html(),
        footer(f", method {plan.method}"),
    ]
    return document(title, body, content)
