"""What-if: changed copies of a network."""
