"""Hold the dial still and read its needle."""
