"""Stage 1 turns the bytes of a file, in any format, into a table of cells."""
