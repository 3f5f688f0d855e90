"""The methods on the paper's split (7): `gambarov` and `benders`."""
