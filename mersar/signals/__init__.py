"""Generators and capture readers."""
