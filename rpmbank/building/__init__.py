"""From recordings to a bank: takes and projects, cutting and merging, and the reports."""
