"""How long the lanes are."""

import numpy as np

from hubflow.instances.arrays.network_arrays import DIRECT, OUTBOUND, OWN_DEMAND, NetworkArrays, Service
from hubflow.instances.text import counted
from hubflow.instances.vectors import Flags, Floats

_EARTH_RADIUS_KM = 6371.0088  # the mean radius, by the IUGG


def great_circle_km(start: Floats, stop: Floats, radius: float = _EARTH_RADIUS_KM) -> Floats:
    """By the haversine formula. The last axis of each is latitude and longitude, in degrees."""
    (lat1, lon1), (lat2, lon2) = (np.radians(np.moveaxis(points, -1, 0)) for points in (start, stop))
    half = np.sin((lat2 - lat1) / 2) ** 2 + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    return np.asarray(2 * radius * np.arcsin(np.sqrt(half.clip(0, 1))))


def is_last_leg(data: NetworkArrays) -> Flags:
    return np.asarray((data.leg == OUTBOUND) | (data.leg == DIRECT))


def last_leg_distances(data: NetworkArrays) -> Floats:
    """For each lane to a sink: as given, or else the great circle. nan for other lanes, and where unknown."""
    is_last = is_last_leg(data)
    distance = np.where(is_last, data.column("lanes", "distance"), np.nan)
    if not np.isnan(data.coordinates).all():
        lanes = np.flatnonzero(is_last & np.isnan(distance))
        distance[lanes] = great_circle_km(
            data.coordinates[data.tail[lanes]], data.coordinates[data.head[lanes]]
        )
    return distance


def lanes_within(data: NetworkArrays, service: Service) -> Flags:
    """Those whose deliveries count for this row. A hub's own demand does."""
    return np.asarray((last_leg_distances(data) <= service.max_distance) | (data.leg == OWN_DEMAND))


def unknown_distances(data: NetworkArrays) -> str:
    """What keeps a service from being measured, if anything does."""
    if not len(unknown := np.flatnonzero(is_last_leg(data) & np.isnan(last_leg_distances(data)))):
        return ""
    return (
        f"needs the distance of each lane to a sink, and that of {data.lane_name(unknown[0])} is unknown "
        f"({counted(len(unknown), 'such lane')}). Give the lanes a distance column, add a table named distances, "
        "or give the sites a latitude and a longitude."
    )


def service_name(data: NetworkArrays, service: Service) -> str:
    return f"within_{service.max_distance:.15g}" + f"_{data.products[service.product]}" * (
        service.product >= 0
    )


def distance_notes(data: NetworkArrays) -> list[str]:
    is_known, is_last = ~np.isnan(last_leg_distances(data)), is_last_leg(data)
    notes = []
    if (is_known & np.isnan(data.column("lanes", "distance"))).any():
        which = (
            "Distances that the tables do not give" if ("lanes", "distance") in data.carried else "Distances"
        )
        notes.append(f"{which} are great circles between the sites, in km.")
    if is_known.any() and not is_known[is_last].all():
        lane = data.lane_name(int((is_last & ~is_known).argmax()))
        notes.append(f"The mean_distance is blank if the plan uses a lane of unknown length, such as {lane}.")
    return notes
