"""Measuring error rates, on any number of cores."""
