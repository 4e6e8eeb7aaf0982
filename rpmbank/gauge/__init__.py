"""Find a rev counter in a picture, and read it."""
