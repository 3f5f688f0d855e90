"""The `limits` table: weighted sums of flows, with a maximum, a minimum or both."""

import numpy as np

from hubflow.instances.vectors import taken
from hubflow.models.builder import Builder
from hubflow.models.names import Family

MAXIMUM = Family("limit_maximum", "rule", "A limit's load is at most its maximum", "limit", "rule_maximum")
MINIMUM = Family("limit_minimum", "rule", "A limit's load is at least its minimum", "limit", "rule_minimum")


def add_limits(builder: Builder) -> None:
    data = builder.data
    for family, bound in [(MAXIMUM, data.rule_maximum), (MINIMUM, data.rule_minimum)]:
        if len(rules := np.flatnonzero(np.isfinite(bound))):
            lower, upper = (-np.inf, bound[rules]) if family is MAXIMUM else (bound[rules], np.inf)
            rows = builder.add_rows(family, rules, lower, upper)
            rule, place, product, weight = taken(data.rule_terms, np.isfinite(bound)[data.term_rule])
            builder.add_terms(rows[np.searchsorted(rules, rule)], place, product, weight)
