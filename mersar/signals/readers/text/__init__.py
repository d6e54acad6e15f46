"""Tables of numbers as oscilloscopes, circuit simulators and spreadsheets export them."""
