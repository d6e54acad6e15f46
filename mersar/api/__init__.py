"""The public functions that compute and then write: each asks `explore` or `run`, and then `report`."""
