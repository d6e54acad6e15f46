"""The per-sample table, and the tallies that are kept from it."""
