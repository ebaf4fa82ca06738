"""Stage 2: from the bytes of a file, in any format, to a table of cells."""
