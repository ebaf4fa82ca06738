"""How the checkers say that a schedule breaks a rule."""


class BrokenRule(AssertionError):
    pass


def require(holds, rule, *evidence):
    if not holds:
        raise BrokenRule(f"{rule}: {evidence}")
