"""One run on one engine: prepare it, and execute it."""
