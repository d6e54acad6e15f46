"""What a converter costs: energy, area and delay, in a process."""
