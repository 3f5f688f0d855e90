"""Every tolerance, with its reason. Each is a share of the figure it is applied to, unless it says otherwise."""

# Floating point

SUM = 1e-12
"""The error of a long sum of doubles. Two sums that differ by less are equal."""

LAST_DIGITS = 1e-13
"""The error of a short sum. A total cost is no more exact, or a cost of 0 could never be proven."""

CANCELLED = 2e-15
"""Of the terms of a bound. At runaway prices they cancel and leave only rounding, so the bound is lowered by it."""

FLOW_DIGITS = 13
"""Flows are rounded to this many digits of their product's total, so that 0.1 + 0.2 shows as 0.3."""

PRICE_DIGITS = 10
"""Prices are differences of costs, and keep fewer digits than flows."""

RECOMPUTED = 1e-9
"""How far a figure may move when it is worked out again from rounded flows, or by another route."""

UNDERFLOW = 1e-290
"""Absolute. It keeps a divisor above 0, with room left for the quotient."""

# Feasibility

ROUNDING = 1e-9
"""A shortfall of this share of the demand is rounding in the user's data, not infeasibility."""

FORGIVEN = 1.001 * ROUNDING
"""What tests of ROUNDING compare with, so that a shortfall of exactly that size passes."""

ROW = 5e-7
"""How far a plan may be off in a row. It must cover the solver with the fewest digits, which has 8."""

ROW_BY_PRODUCT = 2 * ROUNDING
"""Of a product's demand, on top of ROW: the forgiven shortfall, and as much again for the solver."""

BALANCE_BY_PRODUCT = 100 * ROW_BY_PRODUCT
"""The same for (3), as the two stages of a split are solved apart, each to SOLVER."""

UNPAID_SHORTAGE = 1e-11
"""Of a product's demand. A shortage is paid for however small it is, except in the digits beyond FLOW_DIGITS."""

OVERLOAD = 2e-10
"""How far a master's plan may exceed a limit and count as feasible. It is well inside ROW."""

COARSE_OVERLOAD = 5e-8
"""The same for a solver that may report only 8 digits."""

SPARE_CAPACITY = 2 * OVERLOAD
"""What is added to every limit of a network that is short by rounding, so that the masters can find its plan."""

SPARE_SUPPLY = 1e-11
"""Likewise for supplies. It is above SUM, so (2) becomes an inequality."""

# Gaps

EXACT_GAP = 1e-6
"""What counts as optimal by default. Solvers' own tolerances allow no promise of less."""

LOOP_GAP = 1e-3
"""The same for the paper's loop, whose steps shrink too slowly for more."""

FINE_GAP = 1e-9
"""What a decomposition aims for on small networks, where three more digits cost next to nothing."""

SAFE_GAP = 1e-7
"""The same where FINE_GAP is out of reach: in a MILP, or on a solver that is less exact than HiGHS."""

FINEST_GAP = 1e-10
"""No smaller gap can be proven: flows have FLOW_DIGITS, and sums lose a few more."""

UNDERCUT = 1e-6
"""How far a cost may lie below a proven bound, by using the leeway of ROW, before it is a fault."""

OVERLAP = 2e-7
"""How far one solver's cost may lie below another's bound, with the two still in agreement."""

OVERFLOW_GAIN = 1e-9
"""Of a typical cost plus the dearest price. Where a plan leaves stock at the end or sends goods round a cycle,
the optimal prices make that exactly free, and a solver's prices miss them by about this much."""

# Solvers

SOLVER = 1e-7
"""The feasibility tolerance that LP solvers have by default."""

FINEST_SOLVER = 1e-10
"""The least that HiGHS accepts for it."""

AUDIT = 1e-6
"""How far a solver's values and duals may be off when the gateway checks them: ten times SOLVER."""

DUAL_OBJECTIVE = 1e-5
"""How far HiGHS's own primal and dual objectives may differ before its duals are refused."""

INTEGER = 1e-4
"""Absolute. A value this near a whole number is that number; solvers allow themselves up to 1e-5."""

MASTER = 1e-9
"""Absolute: primal and dual feasibility in the scaled masters of `prices`, which must reach FINE_GAP."""

MASTER_ENTRY = 1e-11
"""Absolute. A smaller entry of a scaled master is what is left when two equal loads are subtracted."""

LEAST_PIVOT = 1e-8
"""Absolute. A smaller pivot would ruin the explicit inverse of the dense master."""

ACTIVE = 1e-11
"""Of the largest quantity in an LP: a row or variable this near its bound is at it, when prices are worked out."""

LEAST_STEP = 1e-7
"""Absolute. A step ε of (24) below this moves h by less than SOLVER."""

# Tables and fleets

TYPED_TOTAL = 1e-3
"""How far a Total row may be from the sum of the others, as people round what they type."""

FLEET_OBJECTIVE = 1e-5
"""How far a solver's objective may be from the cost of its picks, which are whole only to its own tolerance."""
