"""Stage 1: what a single cell or header means, such as a number, a date, a unit or a field."""
