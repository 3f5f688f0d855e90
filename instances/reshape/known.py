"""What the other tables say, by which one table's layout is told."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

from hubflow.instances.arrays.lane_names import Tiers


@dataclass(frozen=True)
class Known:
    products: Collection[str]
    # For a table of sites:
    are_products_sure: bool = True  # they stand in a product column, and not only in headers
    needs_amount: bool = True  # no other table gives the quantity or capacity
    in_lanes: Callable[[str], bool] = lambda _: False
    # For a table of lanes:
    tiers: Tiers = field(default_factory=lambda: Tiers((), (), ()))
    # How the tables of sites head their names.
    tier_by_header: Mapping[str, str] = field(default_factory=dict)
    has_sheet_per_product: bool = False

    @property
    def sites(self) -> set[str]:
        return {name for tier in self.tiers for name in tier}
