"""Rendering turns results into text for the terminal, into files, and into the wording of the pages."""
