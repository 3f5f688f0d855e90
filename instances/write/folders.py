"""Which tables to write, so that no old file in a folder is read with the new ones."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path

import pandas as pd

from hubflow.instances.text import listed
from hubflow.instances.vocabulary import schema
from hubflow.instances.vocabulary.findings import refusal
from hubflow.instances.vocabulary.table_names import own_name, planning_name
from hubflow.instances.write.saving import PathLike

_LONGEST_HEADER = 200


def tables_to_write(
    path: PathLike, tables: Mapping[str, pd.DataFrame], needless: Collection[str]
) -> dict[str, pd.DataFrame]:
    """A needless table, such as an empty one, is written only in place of an old one."""
    folder = Path(os.path.expanduser(path))
    present = sorted(map(Path, os.listdir(folder))) if os.path.isdir(folder) else []
    kept = {
        name: table
        for name, table in tables.items()
        if name not in needless or Path(f"{name}.csv") in present
    }
    replaced = [Path(f"{name}.csv") for name in kept if _may_replace(folder / f"{name}.csv")]
    if stale := [
        file.name
        for file in present
        if file.suffix and (own_name(file.stem) or planning_name(file.stem)) and file not in replaced
    ]:
        raise refusal(
            f"Will not write into {path}: {listed(stale)} would be read with the new tables. Choose a new folder."
        )
    return kept


def _may_replace(file: Path) -> bool:
    """A products.csv may well be a catalogue of the user's, which must not be lost."""
    if file.stem not in schema.PLANNING_TABLES:
        return True
    try:
        with file.open(encoding="utf-8-sig", errors="replace") as text:
            header = text.readline(_LONGEST_HEADER).strip().split(",")
    except OSError:
        return False
    return len(header) > 1 and set(header) <= {column.name for column in schema.COLUMNS[file.stem]}
