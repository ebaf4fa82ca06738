"""Stage 5 checks for missing columns, for unused columns and for implausible results."""
