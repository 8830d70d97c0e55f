"""Every warning, described once. docs/warnings.md says what each means, and must agree."""

from collections.abc import Callable
from enum import IntEnum, auto
from typing import NamedTuple


class Rank(IntEnum):
    """Where a warning is shown among the others."""

    LEADING = auto()
    """It can mean a hole in the coverage. These are shown in the table's order."""
    USUAL = auto()
    """Shown in the order in which they arose."""
    LATE = auto()
    """It seldom moves a beacon, or comes with most drawings. Shown in the table's order."""
    MINOR = auto()
    """It leaves the plan as it should be, and is only named."""


class WarningKind(NamedTuple):
    """What holds for all the warnings with one code."""

    rank: Rank
    remedy: tuple[str, ...]
    """The settings that usually mend it. One warning may know better."""
    is_guess: bool = False
    """Whether it reports a guess, on which ``--strict`` fails."""
    is_prediction: bool = False
    """Whether it only predicts what a walk test measures, and so gives way to one."""


def _ranked(rank: Rank) -> Callable[..., WarningKind]:
    return lambda *remedy, **marks: WarningKind(rank, remedy, **marks)


_leading, _usual, _late, _minor = map(_ranked, Rank)

WARNINGS = {
    "shortfall": _leading("spacing", "mount", "power_dbm", is_prediction=True),
    "interrupted": _leading(),
    "power_implausible": _leading("power_dbm", "product", is_guess=True),
    "interval_longer": _leading("product"),
    "reading_doubtful": _leading("correction", "layers", "region", is_guess=True),
    "files_apart": _leading(is_guess=True),
    "file_unused": _leading(),
    "damaged_file": _leading(),
    "geometry_failed": _leading("geometry"),
    "stray_elements": _leading(),
    "unit_guessed": _leading("scale", "plot_scale", is_guess=True),
    "size_unlikely": _leading("scale"),
    "upper_floors_missing": _leading(),
    "few_walls": _leading(),
    "entities_unread": _leading(is_guess=True),
    "levels_unclear": _leading("page", "region", is_guess=True),
    "levels_merged": _leading("level_field", is_guess=True),
    "level_missing": _leading(),
    "correction_unused": _leading(is_guess=True),
    "fragile_plan": _usual("purpose", is_prediction=True),
    "unreliable": _usual("spacing", "mount", "power_dbm", is_prediction=True),
    "dark_room": _usual("spacing", "mount", "power_dbm", is_prediction=True),
    "accuracy_missed": _usual("accuracy", is_prediction=True),
    "rooms_missed": _usual("spacing", is_prediction=True),
    "rule_broken": _usual("rules"),
    "rule_unused": _usual("rules"),
    "candidates_unused": _usual(),
    "beacon_silent": _usual(),
    "beacons_swapped": _usual(),
    "beacon_elsewhere": _usual(),
    "beacon_weak": _usual(),
    "beacon_unlisted": _usual(),
    "beacons_untested": _usual(),
    "packets_lost": _usual(),
    "scans_dropped_out": _usual(),
    "promise_missed": _usual(),
    "marks_renumbered": _usual(),
    "walk_read": _usual(),
    "high_mount": _usual("mount_height"),
    "pixel_too_coarse": _usual("pixel"),
    "zone_unused": _usual(),
    "spacing_broken": _usual("spacing"),
    "beacon_in_wall": _usual(),
    "beacon_outside": _usual(),
    "beacon_in_zone": _usual(),
    "beacon_above_ceiling": _usual(),
    "power_low": _usual("power_dbm", "product", "threshold_dbm"),
    "power_differs": _usual("power_dbm"),
    "position_rounded": _usual(),
    "beacons_left_out": _usual("levels"),
    "id_repeated": _usual(),
    "identity_incomplete": _usual(),
    "identity_invented": _usual(),
    "identity_moved": _usual(),
    "beacons_missing": _usual(),
    "uuid_shared": _usual("first_major"),
    "beacons_moved": _usual("keep"),
    "beacon_to_move": _usual(),
    "settings_differ": _usual(),
    "settings_unknown": _usual(),
    "position_conflict": _usual(),
    "frame_shifted": _usual(),
    "level_ambiguous": _usual(),
    "z_is_height": _usual(),
    "columns_unused": _usual(),
    "rows_left_out": _usual(),
    "edited_copy": _usual(),
    "stale_copy": _usual(),
    "edits_at_risk": _usual(),
    "override_unused": _usual(),
    "setting_unused": _usual(),
    "resistance_ignored": _usual(),
    "levels_guessed": _usual("page", "region", is_guess=True),
    "layers_unused": _usual(),
    "voids_guessed": _usual(is_guess=True),
    "doors_unplaced": _usual(),
    "outline_uncertain": _usual("correction", is_guess=True),
    "pixels_oblong": _usual(),
    "image_coarse": _usual(),
    "levels_unaligned": _usual("storey", "same_floor", is_guess=True),
    "control_points_disagree": _usual(is_guess=True),
    "floor_guessed": _usual(is_guess=True),
    "floor_outside_spaces": _usual(is_guess=True),
    "area_left_out": _usual("correction"),
    "ceiling_unknown": _usual("storey"),
    "storey_moved": _usual(is_guess=True),
    "storey_added": _usual("levels", is_guess=True),
    "placement_missing": _usual(),
    "unit_corrected": _usual(),
    "anchor_ignored": _usual(),
    "survey_gaps": _usual(),
    "survey_no_materials": _usual(),
    "survey_no_walls": _usual(),
    "survey_misfit": _usual(),
    "beacons_misfit": _usual(),
    "survey_sparse": _usual(),
    "walls_misfit": _usual(),
    "not_fitted": _usual(),
    "exponent_low": _usual("exponent"),
    "one_transmitter": _usual(),
    "rule_yielded": _late("rules"),
    "stairs_not_found": _late("rules"),
    "material_guessed": _late("overrides", is_guess=True),
    "layer_guessed": _late("layers", is_guess=True),
    "lines_left_out": _late("correction"),
    "proxies_ignored": _late(),
    "no_location": _late("anchor", is_guess=True),
    "location_default": _late("anchor", "crs", is_guess=True),
    "crs_unknown": _late("crs", is_guess=True),
    "crs_axes_guessed": _late(is_guess=True),
    "outside_crs_area": _late("crs", "anchor", is_guess=True),
    "origin_far": _late("crs", is_guess=True),
    "strangers_heard": _minor(),
    "obstacle_not_cut": _minor(),
    "demolished_ignored": _minor(),
    "elements_shared": _minor(),
    "encoding_guessed": _minor(),
}
