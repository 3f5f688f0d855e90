"""The fleet for users: designing, verifying, and the flags of its command."""
