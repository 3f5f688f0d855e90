"""How much we are willing to read. A file beyond these is a mistake or a trap."""

from hubflow.instances.errors import DataError

FILE_BYTES = 2 * 1024**3
UNPACKED_BYTES = 2 * 1024**3
TABLE_CELLS = 200_000_000
SHEET_CELLS = 50_000_000


def check_size(size: int, label: str) -> None:
    if size > FILE_BYTES:
        raise DataError(
            f"{label} has {_gib(size)}, and the limit is {_gib(FILE_BYTES)}. Pass its table as a DataFrame."
        )


def check_unpacked(size: int, label: str) -> None:
    if size > UNPACKED_BYTES:
        raise DataError(
            f"{label} unpacks to {_gib(size)}, and the limit is {_gib(UNPACKED_BYTES)}. "
            "Use CSV files or DataFrames."
        )


def check_cells(rows: int, columns: int, label: str, *, sheet: bool = False) -> None:
    limit = SHEET_CELLS if sheet else TABLE_CELLS
    if rows * columns > limit:
        raise DataError(
            f"{label} spans {rows:,} rows by {columns:,} columns, and the limit is {limit:,} cells. "
            "Delete any stray cell far from the table."
        )


def _gib(size: int) -> str:
    return f"{size / 1024**3:,.3g} GiB"
