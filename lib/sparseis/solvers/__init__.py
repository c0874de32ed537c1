"""Numerical methods that know nothing of seismology."""
