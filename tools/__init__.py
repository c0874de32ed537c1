"""Scripts that the Make targets run."""
