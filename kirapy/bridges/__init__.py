"""What the Mathematica package and the FORM procedures call."""
