"""Find the rev counter and its scale, with no labels."""
