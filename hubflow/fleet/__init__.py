"""The fleet for users: designing, comparing, and the flags of its command."""
