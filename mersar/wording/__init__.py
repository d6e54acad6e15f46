"""Results in words: the printed summary and the warnings."""
