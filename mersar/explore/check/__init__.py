"""Regressions. The pytest plugin imports `files` for every project, so this module imports nothing."""
