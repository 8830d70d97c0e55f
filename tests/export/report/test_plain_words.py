import pytest

from beaconplan.export.report.plain_words import client_points, in_plain_words
from beaconplan.model.notices import Notice


@pytest.mark.parametrize(
    ("finding", "plain"),
    [
        ("It is dark. Lower --spacing.", "It is dark."),
        ("3 walls are thin: set them under [layers]. More.", "3 walls are thin."),
        (
            "At --pixel 0.5, 2 rooms are lost: 'A', 'B'.",
            "At pixel 0.5, 2 rooms are lost: 'A', 'B'.",
        ),
        ("2O2Fr$t4X7Zf8NOew3FLOH has no shape", "an element has no shape."),
        ("It is dark: 'Lab. --east [a]' is. See `check`.", "It is dark: 'Lab. --east [a]' is."),
    ],
)
def test_a_finding_loses_its_options_and_keeps_the_user_s_names(finding, plain):
    assert in_plain_words(finding) == plain


def test_what_bears_on_the_verdict_is_never_crowded_out():
    reading = [Notice("storey_moved", "Moved."), Notice("few_walls", "Few walls.")]
    lesser = [
        "rule_broken",
        "high_mount",
        "zone_unused",
        "id_repeated",
        "stale_copy",
        "no_location",
    ]
    codes = [*lesser, "dark_room", "dark_room"]
    own = [Notice(code, code[0], ("id",), advice="Pass --x.") for code in codes]
    assert client_points(reading + own, reading) == [
        ("Few walls.", 0, True), ("d.", 1, False), ("h.", 0, False), ("z.", 0, False),
        ("i.", 0, False),
    ]  # fmt: skip
