"""A transaction-level model of the MER SAR ADC."""
