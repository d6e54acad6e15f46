"""The helper process behind mersar.h: the fast engine, run ahead of the host's time."""
