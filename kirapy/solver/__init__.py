"""From identities to exact coefficients: seeds, filter, trace, evaluation and verification."""
