"""The mixed-integer programs M1 to M6 of Moser (2019), chapter 3, in Pyomo."""
