"""The sheets that a path holds: a workbook's, a folder's or an archive's files, or one file."""

import io
import os
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from pathlib import Path, PurePath

import pandas as pd

from hubflow.instances.errors import DataError
from hubflow.instances.files.delimited import delimited_grid
from hubflow.instances.files.encodings import as_utf8, check_encoding, foreign_lines
from hubflow.instances.files.sheets import Grid, Sheet, grid_of
from hubflow.instances.files.size_checks import check_cells, check_size, check_unpacked
from hubflow.instances.files.workbooks import (
    XLS_MARK,
    ZIP_MARK,
    opened_archive,
    refusing_damage,
    workbook_sheets,
)
from hubflow.instances.text import did_you_mean, listed, plain
from hubflow.instances.vocabulary.findings import Report, quoted, refusal
from hubflow.instances.vocabulary.table_names import role_by_name, table_named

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
        self.unopened: list[str] = []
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
                if same(wanted) in (same(sheet.name), same(sheet.label), same(sheet.tab or sheet.file)):
                    return sheet
        for path in (self.path / wanted, Path(wanted)):
            if os.path.isfile(path) and len(sheets := self._in_file(path)) == 1:
                return sheets[0]
        names = [sheet.name for sheet in self.sheets]
        hint = did_you_mean(wanted, names) or f" It has {listed(names, 20)}."
        raise refusal(f"{self.path.name} has no sheet or file {quoted(wanted)}.{hint}")

    def _in_folder(self) -> list[Sheet]:
        sheets: list[Sheet] = []
        books: list[Path] = []
        results: list[Path] = []  # of an earlier solve
        for path in sorted(self.path.iterdir()):
            if path.is_dir() or path.name.startswith((".", "~$")):
                continue
            is_book = path.suffix.lower() in WORKBOOKS
            tabs = _filled_tabs(path) if is_book else []
            if len(tabs) > 1 and (tabs[0] == "summary" or not table_named(path.stem)):
                (results if tabs[0] == "summary" else books).append(path)
            elif is_book or _is_table(path):
                self.inputs.append(path.resolve())
                sheets.append(self._table(path, partial(_contents, path)))
        if len(books) == 1 and not any(role_by_name(sheet.name) for sheet in sheets):
            sheets += self._in_file(books.pop())
        if not sheets and not books:
            raise refusal(
                f"The folder {self.path} holds no tables. It needs supply.csv, demand.csv and lanes.csv."
            )
        if results:
            self._report.note(f"Did not open {listed([path.name for path in results])}.")
        self.unopened = [path.name for path in books]
        return sheets

    def report_unopened(self, is_ignored: Callable[[str], bool] = lambda _: False) -> None:
        """Call it once the tables are chosen, for that may open a workbook."""
        names = [
            name
            for name in self.unopened
            if (self.path / name).resolve() not in self.inputs and not is_ignored(name)
        ]
        if names and not self.inputs:
            raise refusal(
                f"The folder {self.path} holds no tables. To read a workbook, give its own path: {listed(names)}."
            )
        if names:
            self._report.doubt(
                f"Did not open {listed(names)}, with several sheets, so the plan leaves out any costs or capacities "
                "there. To read one of its sheets, give the file and the sheet in a mapping file."
            )

    def tab_of(self, file: str, tab: str) -> Sheet:
        """A sheet of one of the workbooks in the folder."""
        sheets = [sheet for sheet in self.sheets if sheet.tab and sheet.file == file]
        sheets = sheets or self._in_file((self.path if self.path.is_dir() else self.path.parent) / file)
        if found := [sheet for sheet in sheets if sheet.tab.strip().casefold() == tab.strip().casefold()]:
            alone = [sheet for sheet in self.sheets if sheet.file == file and not sheet.tab]
            return replace(found[0], tab="") if alone else found[0]
        names = [sheet.tab for sheet in sheets if sheet.tab]
        hint = did_you_mean(tab, names) or (
            f" It has {listed(names, 20)}." if names else " It is no workbook."
        )
        raise refusal(f"{file} has no sheet {quoted(tab)}.{hint}")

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
                if _is_table(PurePath(name)) or name.lower().endswith(WORKBOOKS)
                if not PurePath(name).name.startswith((".", "~$"))
            ]
            return [self._table(PurePath(name), partial(archive.read, name)) for name in members]
        if data.startswith((ZIP_MARK, XLS_MARK)):
            return [replace(sheet, file=path.name, tab=sheet.name) for sheet in workbook_sheets(data, label)]
        if suffix in WORKBOOKS:
            raise DataError(
                f"{label} is damaged, or not a workbook. Open it in a spreadsheet and save it as .xlsx."
            )
        return [self._table(path, lambda: data)]

    def _table(self, path: PurePath, contents: Callable[[], bytes]) -> Sheet:
        label, name = plain(path.name), path.name if self.path.is_dir() and path.parent == self.path else path
        if path.suffix.lower() in WORKBOOKS:
            return Sheet(path.stem, label, lambda: _only_sheet(contents(), label), str(name))
        if path.suffix.lower() == ".parquet":
            return Sheet(path.stem, label, lambda: _parquet_grid(contents(), label), str(name))
        self._texts.append(contents)

        def load() -> Grid:
            data = contents()
            if data.startswith((ZIP_MARK, XLS_MARK)):
                raise DataError(
                    f"{label} is a workbook or an archive, not text. Give it its true suffix, such as .xlsx."
                )
            text, guessed = as_utf8(data, label, self._encoding, self._neighbours)
            return delimited_grid(text, label, guessed and f"taken to be {guessed}", self._decimal)

        return Sheet(path.stem, label, load, str(name))

    def _legacy_lines(self) -> bytes:
        samples = [foreign_lines(contents()) for contents in self._texts]
        return b"\n".join(sample for sample in samples if "\ufffd" in sample.decode("utf-8", "replace"))


def _is_table(path: PurePath) -> bool:
    """A .txt file may as well be a README, so it counts only if its name is a table's."""
    suffix = path.suffix.lower()
    return suffix in (*TEXT, ".parquet") or (suffix == ".txt" and table_named(path.stem) is not None)


def _contents(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise refusal(f"{path} is not an ordinary file. Save the table to one first.")
        check_size(path.stat().st_size, plain(path.name))
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise _cannot_open(path, error) from None


def _cannot_open(path: Path, error: Exception) -> DataError:
    if isinstance(error, FileNotFoundError):
        beside = os.listdir(path.parent) if os.access(path.parent, os.R_OK) else []
        return refusal(f"There is no file or folder {path}.{did_you_mean(path.name, beside)}")
    return refusal(f"Cannot open {path}: {getattr(error, 'strerror', error)}.")


def _filled_tabs(path: Path) -> list[str]:
    """A damaged workbook has none here, and is reported when its table is read."""
    try:
        sheets = workbook_sheets(_contents(path), plain(path.name))
        if len(sheets) == 1 or sheets[0].name == "summary":
            return [sheet.name for sheet in sheets]
        return list(islice((sheet.name for sheet in sheets if len(sheet.load())), 2))
    except (DataError, IndexError):
        return []


def _only_sheet(data: bytes, label: str) -> Grid:
    grids = [grid for sheet in workbook_sheets(data, label) if len(grid := sheet.load())]
    if len(grids) > 1:
        raise DataError(f"{label} has several sheets. In a folder, each file holds one table.")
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
