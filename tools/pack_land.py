"""Pack Natural Earth's countries into hubflow/plots/land.npz. It needs pyshp.

python tools/pack_land.py ne_50m_admin_0_countries_lakes.shp ne_110m_admin_1_states_provinces_lines.shp

The files are at naturalearthdata.com, and in the public domain.
"""

import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import shapefile

TARGET = Path(__file__).parent.parent / "hubflow" / "plots" / "land.npz"


def packed(path, outer_rings_only):
    """Steps from point to point in hundredths of a degree, which compress well, and where each part ends."""
    parts = []
    for shape in shapefile.Reader(path).shapes():
        for start, stop in pairwise([*shape.parts, len(shape.points)]):
            points = shape.points[start:stop]
            if not outer_rings_only or shapefile.is_cw(points):
                parts.append(np.round(100 * np.array(points)).astype(np.int32))
    return np.diff(np.concatenate(parts), axis=0, prepend=0).T.copy(), np.cumsum(
        [len(part) for part in parts]
    )


if __name__ == "__main__":
    (land, land_ends), (states, states_ends) = packed(sys.argv[1], True), packed(sys.argv[2], False)
    np.savez_compressed(TARGET, land=land, land_ends=land_ends, states=states, states_ends=states_ends)
