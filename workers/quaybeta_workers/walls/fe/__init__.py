"""Finite elements in plane strain. x points behind the wall, y up, and stresses are effective with tension positive."""
