"""The platform file: its keys, and its reading and writing."""
