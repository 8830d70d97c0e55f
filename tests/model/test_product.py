"""The power follows the product, through every way in which settings are stored and combined."""

import json
import tomllib

import pytest

from beaconplan import InputError, Settings
from beaconplan.export.settings_file import as_toml
from beaconplan.model import upkeep
from beaconplan.model.settings.merging import merged

ESRI = {"purpose": "navigation", "product": {"tx_power_dbm": -16, "interval_ms": 350}}


def signal(settings):
    return settings.power_dbm, settings.threshold_dbm


def listing(**given):
    return as_toml("#", Settings(**given).model_dump(mode="json", exclude_none=True))


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, (-59, -90)),
        ({"product": {"tx_power_dbm": 0}}, (-65, -90)),
        (ESRI, (-81, -100)),
        (ESRI | {"power_dbm": -59}, (-59, -90)),
        (ESRI | {"threshold_dbm": -90}, (-81, -90)),
        ({"purpose": "navigation", "power_dbm": -70}, (-70, -90)),
        ({"purpose": "rooms", "power_dbm": -75}, (-75, -95)),
        ({"power_dbm": -81}, (-81, -90)),
    ],
)
def test_power_and_threshold_follow_unless_stated_and_survive_every_copy(given, expected):
    settings = Settings(**given)
    copies = [
        settings,
        settings.under({"loss": {"wood": 5}}).under({"seed": 1}),
        Settings(**settings.given()),
        Settings(**json.loads(settings.model_dump_json())),
        Settings(**tomllib.loads(listing(**given))),
    ]
    assert [signal(copy) for copy in copies] == [expected] * len(copies)
    changed = {"product": {"tx_power_dbm": -8}}
    after = signal(Settings(**merged(given, changed)))
    assert [signal(copy.under(changed)) for copy in copies] == [after] * len(copies)


def test_a_plan_s_file_follows_an_edit_of_the_product_and_keeps_one_of_the_power():
    text = listing(**ESRI)

    def edited(old, new):
        assert old in text
        return signal(Settings(**tomllib.loads(text.replace(old, new, 1))))

    assert edited("tx_power_dbm = -16.0", "tx_power_dbm = 0") == (-65, -90)
    assert edited("\npower_dbm = -81.0", "\npower_dbm = -59") == (-59, -90)
    assert edited("threshold_dbm = -100.0", "threshold_dbm = -97") == (-81, -97)


def test_a_file_with_no_product_takes_one_and_a_later_option_still_wins():
    stored = tomllib.loads(listing(purpose="navigation"))
    assert "followed" not in stored  # So it is what earlier releases wrote, too.
    with_product = merged(merged({"power_dbm": -70}, stored), ESRI)
    assert signal(Settings(**with_product)) == (-81, -100)
    assert signal(Settings(**merged(merged(with_product, {"power_dbm": -59}), {}))) == (-59, -90)


def test_stored_files_of_earlier_releases_keep_their_threshold():
    stored = tomllib.loads(listing(purpose="navigation")) | {"power_dbm": -77.0}
    assert signal(Settings(**stored)) == (-77, -90)
    fitted = {"power_dbm": -77.0, "shadowing": 6.0, "max_range": 40.0, "fade_margin": 9.0}
    assert signal(Settings(purpose="navigation", **fitted)) == (-77, -90)


@pytest.mark.parametrize(
    ("product", "words"),
    [
        ({"tx_power_dbm": -59}, "give it as power_dbm"),
        ({"interval_ms": 0.35}, "interval_ms: must be greater than or equal to 20"),
        ({"battery_mah": "1000 mAh"}, "battery_mah: must be a valid number"),
        ({"tx_power": 0}, "did you mean 'tx_power_dbm'"),
        ({"power_dbm": -65}, "move it above all tables"),
    ],
)
def test_a_wrong_value_is_named(product, words):
    with pytest.raises(InputError, match=words):
        Settings(product=product)


def test_the_interval_decides_a_battery_s_life_and_the_power_hardly_does():
    def years(interval_ms, tx_dbm=0, battery_mah=1000):
        product = {"interval_ms": interval_ms, "battery_mah": battery_mah}
        return upkeep.battery_years(Settings(product=product), tx_dbm)

    # 800 mAh at 3 µA, and 16.5 µC each interval.
    assert [years(ms) for ms in (100, 350, 1000)] == pytest.approx([0.543, 1.82, 4.68], rel=0.01)
    assert 1.1 < years(350, -16) / years(350) < 1.25
    assert years(1000, battery_mah=3000) == 10


def test_the_cost_has_spares_and_changes_of_battery():
    assert [upkeep.spares(count) for count in (0, 1, 60, 61)] == [0, 2, 3, 4]
    assert [upkeep.battery_changes(60, years) for years in (10, 5, 3)] == [0, 60, 180]
    assert upkeep.prices_over_years(60, 180) == 60 + 3 + 90


def test_a_transmit_power_that_no_phone_hears_is_refused_by_its_own_name():
    with pytest.raises(InputError, match="tx_power_dbm: -45 dBm gives -110 dBm at 1 m"):
        Settings(product={"tx_power_dbm": -45})


def test_the_settings_of_the_sheets_are_taken_as_people_write_them():
    given = Settings(formats=["PDF"], revision=2, project=2024, paper="a4")
    assert (given.formats, given.revision, given.project) == (("sheets",), "2", "2024")
    assert (given.paper, Settings(paper="Letter").paper) == ("A4", "letter")
