"""The meaning of a single cell or header, such as a number, a date, a unit or a field.

Every stage uses this package.
"""
