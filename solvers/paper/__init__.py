"""What `gambarov` and `benders` share: the subproblems and the throughputs of the split (7)."""
