"""One module per paper, and the conventional methods that they are compared with."""
