"""Trees, their memory image and the adaptation rule. Arrays in, arrays out."""
