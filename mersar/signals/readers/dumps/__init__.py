"""The value change dumps of logic simulators: VCD and FST."""
