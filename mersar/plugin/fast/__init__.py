"""The helper process behind mersar.h: the fast engine, run ahead of a host that may change its course."""
