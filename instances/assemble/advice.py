"""A suggestion is tried before it is printed."""

import re
from collections.abc import Callable, Mapping
from typing import TypeVar

from hubflow.instances.errors import DataError
from hubflow.instances.vocabulary.findings import Report, sentences

_SUGGESTION = re.compile(r'(table|column)s=\{"(.*?)": "(.*?)"\}')

Read = TypeVar("Read")
Options = Mapping[str, str]


def with_tried_advice(read: Callable[[Options, Options, Report], Read], report: Report) -> Read:
    """`read` takes more tables and columns. Messages lose the sentences whose options do not help."""

    def helps(message: str, kind: str, left: str, right: str) -> bool:
        trial = Report()
        with trial.collecting():
            read(*(({left: right}, {}) if kind == "table" else ({}, {left: right})), trial)
        table = re.split(r"[:,] ", message)[0]
        new = {one for one in set(trial.lines()[0]) - set(report.lines()[0]) if table in one or left in one}
        # A slip in one row, or a further question, does not speak against it.
        is_excused = all(map(_SUGGESTION.search, new)) or (
            len(new) == 1 and "more like it" not in min(new) and ", row" in min(new)
        )
        return is_excused and not any(message in lines for lines in trial.lines())

    def tried(message: str) -> str:
        return " ".join(
            one
            for one in sentences(message)
            if all(helps(message, *found) for found in _SUGGESTION.findall(one))
        )

    try:
        result = read({}, {}, report)
    except DataError as error:
        raise DataError("\n".join(map(tried, str(error).split("\n")))) from None
    report.reword(tried)
    return result
