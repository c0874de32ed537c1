"""Runs a method over a file: one module for each command."""
