"""The converter in someone else's SystemC platform."""
