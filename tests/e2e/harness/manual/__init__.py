"""Holds the manual to the programs. CONTRIBUTING.md says how to write a block that this reads."""
