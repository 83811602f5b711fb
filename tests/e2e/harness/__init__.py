"""Runs the real programs in network namespaces of the test's own making."""
