"""The transaction layer: modules, sockets, registers and a timed bus, on either kernel. It knows no ADC."""
