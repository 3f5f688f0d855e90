"""Names in any script are drawn with a font that has them, or with one warning."""

import io
import warnings

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from matplotlib.text import Text

import hubflow as hf
from hubflow.plots import fonts

NO_FONT = "\u0378\u0379"  # not assigned in Unicode
IN_STIX = "\u2316"  # in a font that comes with matplotlib, but not in its default one


def drawn(name, kind):
    """The picture's texts, and every warning from drawing and saving it."""
    hub = f"{name} hub"
    sites = pd.DataFrame({"site": [name, hub, "sink"], "latitude": [1, 2, 4], "longitude": [1, 3, 4]})
    net = hf.Network(
        supply=pd.DataFrame({"source": [name], "quantity": [5]}),
        demand=pd.DataFrame({"sink": ["sink"], "quantity": [5]}),
        hubs=pd.DataFrame({"hub": [hub], "capacity": [9]}),
        lanes=pd.DataFrame({"origin": [name, hub], "destination": [hub, "sink"], "cost": [1, 1]}),
        sites=sites if kind == "map" else None,
    )
    plan = hf.solve(net)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", ResourceWarning)  # from the garbage of other tests
        ax = plan.plot_hubs() if kind == "hubs" else plan.plot()
        for form in ("png", "svg", "pdf"):
            ax.figure.savefig(io.BytesIO(), format=form)
    plt.close(ax.figure)
    return [text.get_text() for text in ax.findobj(Text)], said


@pytest.mark.parametrize("kind", ["tiers", "map", "hubs"])
@pytest.mark.parametrize("boxes", [True, False])
def test_one_warning_says_which_font_to_install(kind, boxes, monkeypatch):
    if not boxes:  # as before matplotlib 3.11
        monkeypatch.setattr(fonts, "_has_boxes", lambda: False)
    [warning] = drawn(NO_FONT, kind)[1]
    assert warning.category is hf.HubflowWarning
    assert "Install Noto Sans CJK" in str(warning.message)


@pytest.mark.parametrize("kind", ["tiers", "map", "hubs"])
def test_any_installed_font_that_has_the_characters_serves(kind):
    texts, said = drawn(IN_STIX, kind)
    assert f"{IN_STIX} hub" in texts
    assert said == []
