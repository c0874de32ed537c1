"""Figures, sliders and tables for the notebooks and the commands."""
