"""The sheets that a path holds: a workbook's, a folder's or an archive's files, or one file."""

import io
import os
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path, PurePath

import pandas as pd

from hubflow.instances.errors import DataError
from hubflow.instances.reading.delimited import delimited_grid
from hubflow.instances.reading.encodings import as_utf8, check_encoding, foreign_lines
from hubflow.instances.reading.size_checks import check_cells, check_size, check_unpacked
from hubflow.instances.reading.workbooks import (
    XLS_MARK,
    ZIP_MARK,
    opened_archive,
    refusing_damage,
    workbook_sheets,
)
from hubflow.instances.tables.report import Report, quoted
from hubflow.instances.tables.roles import role_by_name
from hubflow.instances.tables.sheets import Grid, Sheet, grid_of
from hubflow.instances.text import did_you_mean, listed, plain

TEXT = (".csv", ".tsv", ".tab")
WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods", ".xlsb")


class Files:
    """The sheets at a path, and the files that they come from."""

    def __init__(
        self, path: str | os.PathLike[str], encoding: str | None, decimal: str | None, report: Report
    ) -> None:
        if not isinstance(path, str | os.PathLike):
            raise DataError(
                f"Give the path of a file or folder, not a {type(path).__name__}. "
                "For DataFrames use hubflow.Network or hubflow.Routes."
            )
        check_encoding(encoding)
        self.path = Path(os.path.expanduser(path))
        self.inputs: list[Path] = []
        self._encoding, self._decimal, self._report = encoding, decimal, report
        self._texts: list[Callable[[], bytes]] = []
        self._neighbours = cache(self._legacy_lines)
        try:
            self.sheets = self._in_folder() if self.path.is_dir() else self._in_file(self.path)
        except OSError as error:
            raise _cannot_open(self.path, error) from None
        if encoding and not self._texts:
            report.doubt(f"The encoding was not used: {self.path.name} holds no text file.")

    def named(self, name: str | os.PathLike[str]) -> Sheet:
        """A sheet or file by its name, or any file by its path."""
        wanted = os.fspath(name) if isinstance(name, os.PathLike) else str(name)
        for same in (str, lambda text: text.strip().casefold()):
            for sheet in self.sheets:
                if same(wanted) in (same(sheet.name), same(sheet.label)):
                    return sheet
        for path in (self.path / wanted, Path(wanted)):
            if os.path.isfile(path) and len(sheets := self._in_file(path)) == 1:
                return sheets[0]
        names = [sheet.name for sheet in self.sheets]
        hint = did_you_mean(wanted, names) or f" It has {listed(names, 20)}."
        raise DataError(plain(f"{self.path.name} has no sheet or file {quoted(wanted)}.{hint}"))

    def _in_folder(self) -> list[Sheet]:
        sheets, workbooks = [], []
        for path in sorted(self.path.iterdir()):
            if path.is_dir() or path.name.startswith((".", "~$")):
                continue
            if _is_table(path):
                self.inputs.append(path.resolve())
                sheets.append(self._table(path, partial(_contents, path)))
            elif path.suffix.lower() in WORKBOOKS:
                if role_by_name(path.stem):
                    self.inputs.append(path.resolve())
                    sheets.append(Sheet(path.stem, plain(path.name), partial(_only_sheet, path)))
                else:
                    workbooks.append(path.name)
        if not sheets:
            fix = (
                f"To read a workbook, give its own path: {listed(workbooks)}."
                if workbooks
                else "It needs supply.csv, demand.csv and lanes.csv."
            )
            raise DataError(plain(f"The folder {self.path} holds no tables. {fix}"))
        if workbooks:
            self._report.note(f"Did not open {listed(workbooks)}.")
        return sheets

    def _in_file(self, path: Path) -> list[Sheet]:
        data, label, suffix = _contents(path), plain(path.name), path.suffix.lower()
        self.inputs.append(path.resolve())
        if not data:
            raise DataError(f"{label} is empty. Save or download it again.")
        if suffix == ".zip":
            archive = opened_archive(data, label)
            members = [
                name
                for name in archive.namelist()
                if _is_table(PurePath(name)) and not PurePath(name).name.startswith(".")
            ]
            return [self._table(PurePath(name), partial(archive.read, name)) for name in members]
        if data.startswith((ZIP_MARK, XLS_MARK)):
            return workbook_sheets(data, label)
        if suffix in WORKBOOKS:
            raise DataError(
                f"{label} is damaged, or not a workbook. Open it in a spreadsheet and save it as .xlsx."
            )
        return [self._table(path, lambda: data)]

    def _table(self, path: PurePath, contents: Callable[[], bytes]) -> Sheet:
        label = plain(path.name)
        if path.suffix.lower() == ".parquet":
            return Sheet(path.stem, label, lambda: _parquet_grid(contents(), label))
        self._texts.append(contents)

        def load() -> Grid:
            data = contents()
            if data.startswith((ZIP_MARK, XLS_MARK)):
                raise DataError(
                    f"{label} is a workbook or an archive, not text. Give it its true suffix, such as .xlsx."
                )
            text, guessed = as_utf8(data, label, self._encoding, self._neighbours)
            return delimited_grid(text, label, guessed and f"taken to be {guessed}", self._decimal)

        return Sheet(path.stem, label, load)

    def _legacy_lines(self) -> bytes:
        samples = [foreign_lines(contents()) for contents in self._texts]
        return b"\n".join(sample for sample in samples if "\ufffd" in sample.decode("utf-8", "replace"))


def _is_table(path: PurePath) -> bool:
    """A .txt file may as well be a README, so it counts only if its name is a table's."""
    suffix = path.suffix.lower()
    return suffix in (*TEXT, ".parquet") or (suffix == ".txt" and role_by_name(path.stem) is not None)


def _contents(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise DataError(plain(f"{path} is not an ordinary file. Save the table to one first."))
        check_size(path.stat().st_size, plain(path.name))
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise _cannot_open(path, error) from None


def _cannot_open(path: Path, error: Exception) -> DataError:
    if isinstance(error, FileNotFoundError):
        beside = os.listdir(path.parent) if os.access(path.parent, os.R_OK) else []
        return DataError(plain(f"There is no file or folder {path}.{did_you_mean(path.name, beside)}"))
    return DataError(plain(f"Cannot open {path}: {getattr(error, 'strerror', error)}."))


def _only_sheet(path: Path) -> Grid:
    grids = [
        grid for sheet in workbook_sheets(_contents(path), plain(path.name)) if len(grid := sheet.load())
    ]
    if len(grids) > 1:
        raise DataError(plain(f"{path.name} has several sheets. In a folder, each file holds one table."))
    return grids[0] if grids else Grid([])


def _parquet_grid(data: bytes, label: str) -> Grid:
    try:
        from pyarrow import parquet
    except ImportError:
        raise DataError(f"{label} needs pyarrow. Install it with: pip install pyarrow") from None
    with refusing_damage(label):
        file = parquet.ParquetFile(io.BytesIO(data))
        sizes = file.metadata
        check_cells(sizes.num_rows, sizes.num_columns, label)
        check_unpacked(
            sum(sizes.row_group(group).total_byte_size for group in range(sizes.num_row_groups)), label
        )
        table: pd.DataFrame = file.read().to_pandas()
    return replace(grid_of(table), index=None)
