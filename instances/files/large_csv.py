"""The fast way through a large and tidy CSV file: pandas parses the numbers, and each name is made once."""

import io
import re
from typing import Any

import numpy as np
import pandas as pd

from hubflow.instances.files.cells import Cells, Names, as_text, unescaped
from hubflow.instances.files.numbers import readings
from hubflow.instances.files.sheets import Grid
from hubflow.instances.vocabulary import schema
from hubflow.instances.vocabulary.headers import meaning

_ONLY_IN_WORDS = re.compile(r"[^\d\s.,+\-_aefilnrstuy]", re.IGNORECASE)  # not in 1e3, infinity, true or false
_PLAIN = re.compile(r"-?[\d.]*(?:[eE][-+]?\d+)?|inf", re.ASCII)
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT: dict[str, Any] = {} if _PANDAS >= (3, 1) else {"float_precision": "round_trip"}


def tidy_grid(data: bytes, head: list[list[str]], separator: str) -> Grid | None:
    """None unless the header is the first line and each column of numbers holds nothing else.

    Only a header that we know makes a column one of numbers, for 007 under any other may be a name.
    """
    header, *sample = head
    kinds = [_kinds(as_text(text)) for text in header]
    even = sample and all(len(row) == len(header) for row in sample)
    if not even or {"name"} not in kinds or {"number"} not in kinds:
        return None
    # With commas between the cells and no quotes, no number can hold a comma, so a point is decimal.
    quotes = b'"' in data
    points = separator == "," and not quotes
    types = [
        _type([row[position] for row in sample], kind == {"number"}, points)
        for position, kind in enumerate(kinds)
    ]
    labels = [str(position) for position in range(len(header))]
    try:
        table: pd.DataFrame = pd.read_csv(
            io.BytesIO(data),
            sep=separator,
            header=0,
            names=labels,
            dtype={
                label: kind for label, kind in zip(labels, types, strict=True) if kind in ("float64", "str")
            },
            keep_default_na=False,
            na_values={label: [""] for label, kind in zip(labels, types, strict=True) if kind == "float64"},
            skip_blank_lines=False,
            skipinitialspace=quotes,
            low_memory=False,
            **_EXACT,
        )
    except (ValueError, OverflowError):
        return None
    columns: list[Cells] = []
    names = {}
    for position, kind in enumerate(types):
        column = table.iloc[:, position]
        if kind == "float64" or column.dtype.kind == "i":
            columns.append(column.to_numpy())
        elif kind:
            codes, distinct = pd.factorize(column)
            texts = np.array(
                [*(unescaped(text.lstrip(" ")) for text in distinct.to_numpy(object)), ""], object
            )
            names[position] = Names.of(texts).take(codes)
            columns.append(texts[codes])
        else:
            return None
    titles = [as_text(unescaped(text)) for text in header]
    return Grid(columns, titles, first_row=2, separator=separator, names=names)


def _kinds(header: str) -> set[str]:
    found = ((role, meaning(header, role)) for role in schema.COLUMNS)
    return {schema.column_of(role, ours[0]).kind for role, ours in found if ours}


def _type(sample: list[str], of_numbers: bool, points: bool) -> str:
    """Floats if a point is surely decimal; "" for pandas to confirm that all are whole; otherwise text."""
    if of_numbers and all(map(_PLAIN.fullmatch, sample)):
        if points or readings(np.array(sample, object), None).marks:
            return "float64"
        if all(map(str.isdigit, sample)):
            return ""
    # pandas is fastest when left to guess, but it makes numbers of names unless one of them is a word.
    return "words" if any(map(_ONLY_IN_WORDS.search, sample)) else "str"
