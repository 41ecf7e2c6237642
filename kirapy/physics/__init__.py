"""Kinematics, families, sectors, identities and symmetries."""
