"""Seismic files, well logs, tables and the public data sets."""
