"""The fast way through large files gives what the general way gives."""

import pytest
from table_files import folder

from hubflow.instances.errors import DataError
from hubflow.instances.files import delimited
from hubflow.instances.reading import read

SINKS = [f"{number:04}" for number in range(80)]


def outcome(path, **options):
    try:
        net = read(path, **options)
    except DataError as error:
        return str(error)
    return net, net.notes


def test_ids_that_all_look_like_numbers_stay_text(tmp_path):
    sinks = [f"{number:06}" for number in range(10_000)]
    tables = {
        "supply": "source,quantity\nTrue,",
        "demand": "sink,quantity\n" + "".join(f"{sink},1\n" for sink in sinks),
        "lanes": "from,to,cost\n" + "".join(f"True,{sink},1\n" for sink in sinks),
    }
    assert min(len(tables["demand"]), len(tables["lanes"])) > delimited.LARGE_BYTES
    assert read(folder(tmp_path, hubs=None, **tables)).lanes["destination"].tolist() == sinks


@pytest.mark.filterwarnings("ignore::hubflow.instances.errors.HubflowWarning")
@pytest.mark.parametrize("separator", ",;")
@pytest.mark.parametrize("usual", ["7", "2.5", "1.234"])
@pytest.mark.parametrize(
    "last",
    [
        *(
            f"P|NA|{cost}"
            for cost in ("0.30000000000000004", "1.234", '"1,234"', "", "nan", "True", "inf", "1|5")
        ),
        *("P|'=A1|1", "P|NA", "\n\nP|7|1", "||\n P | NA |1", "Total||3", "from|to|cost", '"P|NA|1'),
    ],
)
def test_both_ways_agree(last, usual, separator, tmp_path, monkeypatch):
    tables = {
        "supply": "source|quantity\nP|",
        "demand": "sink|quantity\n" + "".join(f"{sink}|1\n" for sink in [*SINKS, "NA", "=A1"]),
        "lanes": "from|to|cost\n" + "".join(f"P|{sink}|{usual}\n" for sink in SINKS) + last,
    }
    folder(tmp_path, hubs=None, **{name: text.replace("|", separator) for name, text in tables.items()})
    general = outcome(tmp_path)
    monkeypatch.setattr(delimited, "LARGE_BYTES", 0)
    assert outcome(tmp_path) == general
