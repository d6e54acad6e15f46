"""The file formats. Each reader gives a `Capture`."""
