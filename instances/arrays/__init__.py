"""A checked network as arrays, and the forms derived from it."""
