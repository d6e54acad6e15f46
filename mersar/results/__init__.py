"""What a run gives: the per-sample table, its tallies, the cost, the summary and the diagnosis."""
