"""The controller in SystemVerilog, and the files that fit it to a platform."""
