"""The public functions document their parameters."""

import inspect

import pytest

import shopfleet

INTERNAL = ("self", "separate_labels", "may_be_untimed", "share_left", "finished_steps", "setup_part")
METHODS = [method for name, method in vars(shopfleet.Client).items() if not name.startswith("_")]


@pytest.mark.parametrize("public", [*(getattr(shopfleet, name) for name in shopfleet.__all__), *METHODS])
def test_every_public_parameter_is_documented(public):
    parameters = inspect.signature(public).parameters.values()
    names = [it.name for it in parameters if it.name not in INTERNAL and it.kind != it.VAR_KEYWORD]
    assert [name for name in names if f"{name}: " not in public.__doc__] == []
