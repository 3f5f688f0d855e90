"""Headers such as Cap_Oil and Demand Jan, which name both a column of ours and a product or a period."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from hubflow.instances.recognise.draft import Draft
from hubflow.instances.recognise.fit import of_role, product_names
from hubflow.instances.text import listed
from hubflow.instances.vocabulary import headers, lexicon, schema
from hubflow.instances.vocabulary.findings import Report, quoted
from hubflow.instances.vocabulary.periods import is_plainly_a_period

_GAP = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z\d])")
_NO_PRODUCT = lexicon.FILLER | lexicon.OTHER_MEANING | lexicon.TOTALS | {"max", "maximum"}

Labels = dict[int, str]
"""By column: the product or the period."""


def without_affixes(drafts: Sequence[Draft], report: Report) -> list[Draft]:
    """A table for each such set of columns, headed by the labels alone. Labels count if they join another table's."""
    sets = {draft: _sets(draft) for draft in of_role(drafts, *schema.SITE_TABLES, *schema.LANE_TABLES)}
    parts = []
    for draft in drafts:
        others = [other for other in sets if other is not draft] if sets.get(draft) else []
        sure = {name for other in of_role(others, "supply", "demand") for name in product_names(other)}
        echoed = {text for other in others for _, labels in sets[other] for text in labels.values()}
        spelling = {headers.exact(name): name for name in [*sorted(echoed, reverse=True), *sure]}
        taken: dict[str, Labels] = {}
        for name, labels in sets.get(draft, []):
            labels = {at: spelling.get(headers.exact(text), text) for at, text in labels.items()}
            texts = set(labels.values())
            is_timed = len(texts) > 1 and all(map(is_plainly_a_period, texts)) and "period" not in draft.found
            is_open = draft.role != "hubs" and "product" not in draft.found
            is_sure = labels.keys() <= draft.mapped or is_timed or (is_open and bool(texts & sure))
            if name not in taken and (is_sure or (is_open and len(texts & echoed) > 1)):
                taken[name] = labels
                if not is_sure:
                    report.doubt(
                        f"{draft.frame.label}: took {listed([*map(quoted, labels.values())])}, from its headers, "
                        "for products. If they are something else, the plan is wrong."
                    )
        parts += _split(draft, taken) if taken else [draft]
    return parts


def _sets(draft: Draft) -> list[tuple[str, Labels]]:
    """The ways to read headers with one affix as the amount or the cost, the widest first."""
    frame, found = draft.frame, defaultdict[tuple[str, str], Labels](dict)
    columns = frame.column_map.with_entries(frame.directions.columns)
    for at, header in enumerate(frame.header):
        if at in draft.mapped and (label := columns.label(header, draft.role, frame.name)):
            found[headers.column_for(columns.target(header, draft.role, frame.name) or "", draft.role), ""][
                at
            ] = label
        elif at not in draft.mapped:
            for affix, label in _halves(header):
                found[headers.column_for(affix, draft.role), affix][at] = label
    held = (draft.amount, "cost")
    return sorted(
        ((name, labels) for (name, _), labels in found.items() if name in held), key=lambda one: -len(one[1])
    )


def _halves(header: str) -> Iterator[tuple[str, str]]:
    for gap in _GAP.finditer(header):
        left, right = header[: gap.start()], header[gap.end() :].rstrip(")]")
        for affix, label in ((left, right), (right, left)):
            if not _NO_PRODUCT.issuperset(headers.words(label)):
                yield affix, label


def _split(draft: Draft, taken: dict[str, Labels]) -> list[Draft]:
    """Costs beside the amounts of sites become a table of prices."""
    every = {at for labels in taken.values() for at in labels}

    def part(labels: Labels, left_out: set[int], name: str) -> Draft:
        header = [labels.get(at, text) for at, text in enumerate(draft.frame.header)]
        return replace(
            draft,
            frame=replace(draft.frame, header=header, name=name),
            found={ours: at for ours, at in draft.found.items() if at not in every | left_out},
            rivals={at: ours for at, ours in draft.rivals.items() if at not in every},
            mapped=draft.mapped - every,
            left_out=draft.left_out | left_out,
        )

    prices = taken.get("cost", {}) if draft.amount != "cost" else {}
    rest = {*draft.spare(), *draft.numbers.values()} - prices.keys() - {draft.label_column()}
    amounts = part(taken.get(draft.amount, {}), set(prices), draft.frame.name)
    return [amounts, part(prices, rest, "cost")] if prices else [amounts]
