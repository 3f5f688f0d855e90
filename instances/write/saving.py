"""Tables to a workbook or to CSV files: all or nothing, and never over the input."""

import csv
import errno
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from hubflow.instances.errors import DataError
from hubflow.instances.files.cells import escaped
from hubflow.instances.vocabulary.findings import refusal
from hubflow.instances.write.cells import cell_columns
from hubflow.instances.write.workbook import BarChart, write_workbook

PathLike = str | os.PathLike[str]

_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def write_tables(
    path: PathLike,
    tables: Mapping[str, pd.DataFrame],
    protect: Iterable[Path] = (),
    is_input: bool = False,
    chart: BarChart | None = None,
) -> None:
    """A workbook if the path ends in .xlsx, or else CSV files in a folder, whose other files are kept.

    An input shows every digit, and a result only those worth reading. Only a workbook has the `chart`.
    """
    target, inputs = Path(os.path.expanduser(path)), tuple(protect)
    if is_workbook(target):
        with atomic_file(target, inputs) as draft:
            write_workbook(draft, tables, is_input, chart)
    else:
        _write_folder(target, tables, inputs)


def is_workbook(target: Path) -> bool:
    """Or else a folder for CSV files. Any other kind of file is refused."""
    if target.suffix.lower() != ".xlsx" and target.suffix[1:].isalpha() and not os.path.isdir(target):
        raise refusal(
            f"Cannot write {target}: name an .xlsx file, or a folder (with no suffix) for CSV files. "
            "A plan or scenarios can also be an .html report."
        )
    return target.suffix.lower() == ".xlsx"


@contextmanager
def atomic_file(path: PathLike, protect: Iterable[Path] = ()) -> Iterator[Path]:
    """A temporary path of the same name, which takes the place of `path` if the block succeeds."""
    target = Path(os.path.expanduser(path))
    with _scratch(target, target.resolve().parent) as scratch:
        _check_replaceable(target, protect)
        yield scratch / target.name
        _put_in_place(scratch / target.name, target)


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """UTF-8 with a mark, which Excel needs to show names beyond ASCII."""
    columns = [
        [escaped(cell) if isinstance(cell, str) else cell for cell in column]
        for column in cell_columns(table)
    ]
    with path.open("w", encoding="utf-8", newline="") as file:
        if not all(cell.isascii() for column in columns for cell in column if isinstance(cell, str)):
            file.write("\ufeff")
        csv.writer(file).writerows(zip(*columns, strict=True))


@contextmanager
def _scratch(target: Path, folder: Path) -> Iterator[Path]:
    """A hidden folder on the target's file system, from which a rename is atomic."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".hubflow-", dir=folder) as scratch:
            yield Path(scratch)
    except Exception as raised:
        if (error := _disk_fault(raised)) is None:
            raise
        cause = "a file is in the way" if isinstance(error, FileExistsError) else error.strerror or error
        fix = "Free some space" if error.errno in _NO_ROOM else "Close it if it is open"
        raise refusal(f"Cannot write {target}: {cause}. {fix}, or choose another place.") from None


def _disk_fault(error: BaseException) -> OSError | None:
    """A writer may fail again as it tidies up on a full disk, as matplotlib's for PDF does."""
    earlier: BaseException | None = error
    while earlier is not None and not isinstance(earlier, DataError):
        if isinstance(earlier, OSError) and earlier.errno in _NO_ROOM:
            return earlier
        earlier = earlier.__context__
    return error if isinstance(error, OSError) else None


def _check_replaceable(target: Path, protect: Iterable[Path]) -> None:
    if not target.exists():
        return
    if any(path.exists() and target.samefile(path) for path in map(Path, protect)):
        raise refusal(f"Will not replace {target}, which is the input. Choose another name.")
    if not target.is_file() or not os.access(target, os.W_OK):
        kind = "read-only" if target.is_file() else "not a file"
        raise refusal(f"Cannot write {target}: it is {kind}. Choose another name.")


def _put_in_place(draft: Path, target: Path) -> None:
    if target.exists():
        shutil.copymode(target, draft)
    with draft.open("rb+") as file:
        os.fsync(file.fileno())
    os.replace(draft, target.resolve())


def _write_folder(folder: Path, tables: Mapping[str, pd.DataFrame], protect: tuple[Path, ...]) -> None:
    exists = os.path.isdir(folder)
    with _scratch(folder, folder if exists else folder.resolve().parent) as scratch:
        if exists:
            _check_folder(folder, tables, protect)
        elif folder.exists():
            raise FileExistsError
        drafts = scratch / "new"
        drafts.mkdir()
        for name, table in tables.items():
            write_csv(drafts / f"{name}.csv", table)
        if exists:
            _swap([f"{name}.csv" for name in tables], drafts, folder, scratch)
        else:
            drafts.rename(folder.resolve())


def _check_folder(folder: Path, tables: Mapping[str, pd.DataFrame], protect: tuple[Path, ...]) -> None:
    for name in tables:
        _check_replaceable(folder / f"{name}.csv", protect)
    # New files beside the input would be read with it next time, and results have a hubs table too.
    beside = any(
        path.parent == folder.resolve() and path.suffix.lower() not in _WORKBOOKS
        for path in map(Path, protect)
    )
    network = {"supply", "demand"}
    if beside or (
        network <= {path.stem.lower() for path in folder.iterdir()} and not network <= tables.keys()
    ):
        raise refusal(f"Will not write into {folder}, which holds input tables. Choose a folder of its own.")


def _swap(names: list[str], drafts: Path, folder: Path, backups: Path) -> None:
    """Put every draft in its place, or put the old files back."""
    for name in names:
        if (folder / name).exists():
            shutil.copy2(folder / name, backups / name)
    try:
        for name in names:
            _put_in_place(drafts / name, folder / name)
    except BaseException:
        for name in (name for name in names if not (drafts / name).exists()):
            if (backups / name).exists():
                os.replace(backups / name, (folder / name).resolve())
            else:
                (folder / name).unlink()
        raise
