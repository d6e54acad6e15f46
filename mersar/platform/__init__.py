"""The converter as a whole: its configuration, wiring, engines and results."""
