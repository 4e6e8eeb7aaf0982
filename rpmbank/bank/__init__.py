"""What a bank is: engine cycles, sorted into groups and kept in one file."""
