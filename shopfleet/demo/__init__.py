"""A made-up shop, for a first look."""

from pathlib import Path

SETTINGS = Path(__file__).with_name("company.toml")
