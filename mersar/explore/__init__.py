"""Questions asked of a platform: run, size, sweep, check, and their reports."""
