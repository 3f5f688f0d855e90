"""Encodings, separators and numbers written as text."""

import zipfile

import pytest
from table_files import CLEAN, folder, frame, network, rows_of, save_sheets

from hubflow.instances.errors import DataError, HubflowWarning
from hubflow.instances.reading import read

pytestmark = pytest.mark.filterwarnings("error::hubflow.instances.errors.HubflowWarning")


def each(change):
    return {name: change(content) for name, content in CLEAN.items()}


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *(
            (encoding, "Köln 東京")
            for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        *(
            ("cp1252", name)
            for name in ("Köln", "Orléans", "Macy’s", "São João", "Århus", "A–B", "Größe", "Pont à Mousson")
        ),
        *(("cp1251", name) for name in ("Москва", "Склад №1", "ООО «Ромашка»", "Київ", "Уфа")),
        *(("cp932", name) for name in ("東京", "さいたま市", "大阪DC", "センター", "堺")),
    ],
)
def test_encodings(encoding, name, tmp_path):
    tables = each(lambda content: content.replace("Bern", name))
    assert read(folder(tmp_path, **{k: v.encode(encoding) for k, v in tables.items()})) == network(**tables)


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1250", "Łódź"), ("gbk", "北京仓库"), ("cp949", "서울 창고")]
)
def test_another_code_page_is_asked_for(encoding, name, tmp_path):
    tables = each(lambda content: content.replace("Bern", name))
    folder(tmp_path, **{k: v.encode(encoding) for k, v in tables.items()})
    with pytest.raises(DataError, match=r"hubs.csv, row 2: .* --encoding"):
        read(tmp_path)
    assert read(tmp_path, encoding=encoding) == network(**tables)


def test_one_stray_byte_in_utf8_is_found(tmp_path):
    hubs = "hub,capacity\nКазань,1\n".encode() + b"K\xf6ln,2\n"
    with pytest.raises(DataError, match=r"hubs.csv, row 3: the bytes f6 .* though the rest is"):
        read(folder(tmp_path, hubs=hubs))


def test_names_that_look_alike_are_alike(tmp_path):
    hubs = CLEAN["hubs"].replace("Bern", "\u200bKo\u0308ln\xa0Ost ")
    lanes = CLEAN["lanes"].replace("Bern", "Köln Ost")
    assert read(folder(tmp_path, hubs=hubs, lanes=lanes)).hubs["hub"].tolist() == ["Köln Ost", "Ulm"]


DIALECTS = {
    "semicolons": lambda text: text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t"),
    "bars": lambda text: text.replace(",", "|"),
    "spaces after": lambda text: text.replace(",", ", "),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "titles with commas": lambda text: (
        "Plan, draft\nBy Uma, Leo\n" + text.replace(",", ";").replace(".", ",")
    ),
    "declared": lambda text: "sep=;\n" + text.replace(",", ";"),
    "windows": lambda text: text.replace("\n", "\r\n") + "\x1a",
    "old mac": lambda text: text.replace("\n", "\r"),
    "quoted": lambda text: '"' + text.replace(",", '","').replace("\n", '"\n"')[:-1],
    "trailing separator": lambda text: text.replace("\n", ",\n"),
    "late long row": lambda text: text + "\n" * 99 + ",\n" * 99 + ",,,,,,,,,\n",
    "fenced": lambda text: f"```csv\n{text}```\n",
    "kept as text": lambda text: text.replace("007", '="007"'),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_dialects(dialect, tmp_path):
    assert read(folder(tmp_path, **each(DIALECTS[dialect]))) == network()


def test_a_folder_of_mixed_formats(tmp_path):
    folder(tmp_path, **dict.fromkeys(CLEAN), **{"Supply.TSV": CLEAN["supply"].replace(",", "\t")})
    (tmp_path / "hubs.txt").write_text(CLEAN["hubs"])
    (tmp_path / "README.txt").write_text("Not a table.")
    save_sheets(tmp_path / "demand.xlsx", {"Sheet1": rows_of(CLEAN["demand"])})
    pytest.importorskip("pyarrow")
    frame(CLEAN["lanes"]).to_parquet(tmp_path / "lanes.parquet")
    assert read(tmp_path) == network()


def test_a_zipped_folder(tmp_path):
    with zipfile.ZipFile(tmp_path / "plan.zip", "w") as archive:
        for name, content in CLEAN.items():
            archive.writestr(f"plan/{name}.csv", content)
    assert read(tmp_path / "plan.zip") == network()


def costs(tmp_path, *cells, separator=",", **options):
    """The costs as read, where nothing else in the folder has a decimal mark."""
    sinks = [f"C{index}" for index in range(len(cells))]
    tables = {
        "supply": "source|quantity\nP|1",
        "demand": "sink|quantity\n" + "".join(f"{sink}|1\n" for sink in sinks),
        "lanes": "from|to|cost\n"
        + "".join(f'P|{sink}|"{cell}"\n' for sink, cell in zip(sinks, cells, strict=True)),
    }
    folder(tmp_path, hubs=None, **{name: content.replace("|", separator) for name, content in tables.items()})
    return read(tmp_path, **options).lanes["cost"].tolist()


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234.5", "2,000"], [1234.5, 2000]),
        (["1.234,5", "2.000"], [1234.5, 2000]),
        (["1,234", "2,5"], [1.234, 2.5]),
        (["1.234", "2.5"], [1.234, 2.5]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["0,125", "1234,567"], [0.125, 1234.567]),
        (["1 234,5", "1\u202f234", "1'234.5", "12,34,567"], [1234.5, 1234, 1234.5, 1234567]),
        (["$1,200.50", "-$3", "$ (4.5)", "($6)"], [1200.5, -3, -4.5, -6]),
        (["3,50 €", "−2 €", "7-"], [3.5, -2, -7]),
        (["１２", "1e3", "1,5E+02", " 7 ", ".5"], [12, 1000, 150, 7, 0.5]),
    ],
)
def test_numbers(cells, values, separator, tmp_path):
    assert costs(tmp_path, *cells, separator=separator) == values


@pytest.mark.parametrize(
    ("cell", "separator"), [("1,234", ","), ("1,234", ";"), ("1.234", ";"), ("1.234", "\t")]
)
def test_a_mark_that_could_be_either_is_asked_about(cell, separator, tmp_path):
    with pytest.raises(DataError, match=rf'lanes.csv, row 3: cost is "{cell}", .* --decimal'):
        costs(tmp_path, "7", cell, separator=separator)
    for decimal in ".,":
        assert costs(tmp_path, cell, separator=separator, decimal=decimal) == [
            1.234 if decimal in cell else 1234
        ]


def test_a_point_in_a_comma_separated_file_is_decimal(tmp_path):
    assert costs(tmp_path, "1.234") == [1.234]


def test_other_files_of_the_folder_settle_the_mark(tmp_path):
    assert read(folder(tmp_path, hubs='hub,capacity\nBern,"4,000"\nUlm,')) == network()
    german = each(DIALECTS["decimal commas"]) | {"hubs": "hub;capacity\nBern;4.000\nUlm;"}
    assert read(folder(tmp_path, **german)) == network()
    with pytest.raises(DataError, match="could be decimal"):
        read(folder(tmp_path, hubs=german["hubs"]))


@pytest.mark.parametrize(
    "cell", ["12%", "1,2,3", "1.2.3", "about 5", "5 kg", "nan", "--5", "1 2", "$", "5$5", "3-4"]
)
def test_text_is_not_mistaken_for_a_number(cell, tmp_path):
    with pytest.raises(DataError, match=r"row 2: cost is .* not a number"):
        costs(tmp_path, cell)


def test_a_given_mark_is_not_overruled(tmp_path):
    with pytest.raises(DataError, match=r'"2.5", which does not fit the decimal mark ","'):
        costs(tmp_path, "2.5", decimal=",")


def test_mixed_currencies_are_warned_of(tmp_path):
    with pytest.warns(HubflowWarning, match="different currency signs"):
        assert costs(tmp_path, "$5", "6 €") == [5, 6]
