"""Read a number, printed or in seven segments."""
