"""A value of the wrong kind is explained in the words of a settings file."""

import tomllib

import pytest

from beaconplan import InputError, Settings


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ('product = "X"', 'product: must be a table, such as [product] with name = "NAME" under'),
        ("rules = false", "[rules] with enabled = false under it, not false"),
        ("loss = 3", "loss: must be a table, not 3"),
        ("rules.stairs = true", "The switches are at_stairs"),
        ("rules.lifts = 3", "rules.lifts: must be a list in square brackets, not 3"),
        ("rules.stairs = {at = [1, 2, 3]}", "at: must have at most 2 values, not [1, 2, 3]"),
        ("rules.stairs = {at = [1]}", "rules.stairs.1.at: [1] has too few values"),
        ("rules.avoid = {room = 'A', level = 1.5}", "level: must be a whole number or a text"),
        ('rules.enabled = "no"', "rules.enabled: must be true or false, not 'no'"),
    ],
)
def test_a_value_of_the_wrong_kind(typed, words):
    with pytest.raises(InputError) as raised:
        Settings(**tomllib.loads(typed))
    assert words in str(raised.value)
