"""The rows of a workbook, as other readers see them."""

import numpy as np
import openpyxl
import pandas as pd

from hubflow.instances.write import cells
from hubflow.instances.write.saving import write_tables


def test_cells_keep_their_kind_place_and_digits_across_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(cells, "_ROWS_AT_ONCE", 2)
    texts = ["=1+1", " a<b>&c ", "{0}", "007", "Київ"]
    table = pd.DataFrame(
        {
            "name": texts,
            "capacity": [0.1 + 0.2, np.nan, np.inf, 3, 1e-300],
            "open": [True, False, None, 1, "x"],
        }
    )
    write_tables(tmp_path / "a.xlsx", {"hubs": table, "none": table.head(0)})
    book = openpyxl.load_workbook(tmp_path / "a.xlsx", read_only=True)
    names, capacities, flags = zip(*book["hubs"].iter_rows(min_row=2), strict=True)
    assert [(cell.value, cell.data_type) for cell in names] == [(text, "s") for text in texts]
    assert [cell.value for cell in capacities] == [0.1 + 0.2, None, "unlimited", 3, 1e-300]
    assert [repr(cell.value) for cell in flags] == ["True", "False", "None", "1", "'x'"]
    assert capacities[0].number_format != "General" and book["none"].max_row == 1


def test_text_that_xml_cannot_hold_comes_back(tmp_path):
    texts = ["a\x07b", "_x000D_", "line\nbreak"]
    write_tables(tmp_path / "a.xlsx", {"hubs": pd.DataFrame({"name": texts})})
    assert pd.read_excel(tmp_path / "a.xlsx", engine="calamine")["name"].tolist() == texts
