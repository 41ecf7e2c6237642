"""Rational functions, linear combinations of integrals, and parsing text into them."""
