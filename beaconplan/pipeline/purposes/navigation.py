"""The purposes that are judged on simulated sites: navigation, and naming the right room."""

import math
from collections.abc import Iterator, Sequence
from typing import TypedDict

from beaconplan.grid.checking.advice import stronger_beacons
from beaconplan.grid.mounting.rule_book import RuleBook
from beaconplan.ingest.lists.own_places import with_own_places
from beaconplan.model.building import HIGH_CEILING_M, Building, Zone
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Plan, Verdict
from beaconplan.model.settings import Settings
from beaconplan.model.simulation import (
    RIGHT_ROOM_SHARE,
    Figures,
    Reliability,
    Simulation,
    percent,
)
from beaconplan.pipeline.placement import closing_line
from beaconplan.pipeline.purposes.purpose import (
    Ending,
    Evidence,
    Purpose,
    SearchResult,
    Task,
    coverage_headline,
)
from beaconplan.radio.conditions import HARSH, MIDDLE, conditions_of, has_open_exponent

_WITHIN_REACH = 1.075
"""An accuracy is offered at this multiple of the one reached, since other draws differ a little."""
_SCAN_MS = 1000


class _Remedy(TypedDict):
    """The arguments of a `Notice` that say what to do."""

    advice: str
    mended_by: tuple[str, ...]


_NO_MORE = "That is about what can be reached here: more beacons hardly help, or do not fit."


class Navigation(Purpose):
    """``--purpose navigation``: nearly all the floor hears enough, however harsh the site."""

    name, by_simulation = "navigation", True

    @property
    def grid_settings(self) -> Settings:
        """The maps show the mean signal of the middle scenario, and walls are offered as spots."""
        conditions = conditions_of(self.settings)
        middle = {
            "model": "multiwall",
            "loss": {name: losses[1] for name, losses in conditions.wall_db.items()},
            "mount": "wall" if self.settings.mount == "wall" else "both",
            "exponent": conditions.exponent,
            "threshold_dbm": conditions.threshold_dbm,
            "fade_margin": float(conditions.body_db[MIDDLE]),
        }
        return self.settings.model_copy(update=middle)

    def rule_book(
        self, building: Building, zones: Sequence[Zone]
    ) -> tuple[RuleBook | None, list[Notice]]:
        if not self.settings.rules.enabled:
            return None, []
        building, warnings = with_own_places(building, self.settings.rules)
        return RuleBook(building, self.settings, zones), warnings

    def search(self, task: Task) -> SearchResult:
        from beaconplan.pipeline.purposes.reliable_search import search_reliable

        has_aims = self.settings.accuracy or self.names_rooms
        return search_reliable(
            task, self.settings, self.over_aims if has_aims else None, by_room=self.names_rooms
        )

    def over_aims(self, figures: Figures, margin: float) -> float:
        """A layout's worst error over this share of what is allowed: 1 or less will do."""
        accuracy_m = self.settings.accuracy
        return figures.error_p90_up_to_m / (margin * accuracy_m) if accuracy_m else 0.0

    def judge(self, evidence: Evidence) -> Verdict:
        if not (simulation := evidence.simulation):
            return Verdict(True, coverage_headline(evidence))
        figures, remedy = simulation.overall.figures, self._remedy(evidence)
        is_at_limit = evidence.search.ending == Ending.DONE and not self.settings.candidates
        missed = (
            *self._dark_places(evidence.building, simulation, remedy),
            *self.missed_aims(figures, None if is_at_limit else remedy),
        )
        headline = (
            f"With {evidence.beacons} beacon{'' if evidence.beacons == 1 else 's'}, "
            f"{percent(figures.heard_share)} of the floor would hear {self.settings.min_beacons} "
            "on simulated sites"
        )
        return Verdict(not missed, headline, missed)

    def _dark_places(
        self, building: Building, simulation: Simulation, remedy: _Remedy
    ) -> Iterator[Notice]:
        """A warning for the whole floor, each level and each room that hears too seldom."""
        least, overall = Reliability.of(self.settings.reliability), simulation.overall

        def short(share: float, place: str, wanted: float) -> str:
            hears = f"would hear {self.settings.min_beacons} beacons"
            return f"Simulated, {percent(share)} of {place} {hears}, not {percent(wanted)}."

        for share, place, wanted in (
            (overall.figures.heard_share, "the floor", least.overall),
            (overall.by_site[MIDDLE].heard_share, "the floor on the middle site", least.overall),
            (overall.by_site[HARSH].heard_share, "the floor on the harsh site", least.harsh),
        ):
            if share < wanted:
                yield Notice("unreliable", short(share, place, wanted), **remedy)
                break
        for level, own in zip(building.levels, simulation.levels, strict=True):
            if own and own.figures.heard_share < least.level and len(building.levels) > 1:
                text = short(own.figures.heard_share, repr(level.name), least.level)
                yield Notice("unreliable", text)
        for room in (room for room in simulation.rooms if room.heard_share < least.room):
            name = repr(room.room) if room.room else "a room with no name"
            place = f"{name} on {building.levels[room.level].name!r} ({room.area_m2:.1f} m²)"
            yield Notice("dark_room", short(room.heard_share, place, least.room), **remedy)

    def missed_aims(self, figures: Figures, remedy: _Remedy | None) -> Iterator[Notice]:
        """A warning for each aim about positions that a layout misses.

        There is no ``remedy`` if the search found that more beacons do not help.
        """
        accuracy_m, up_to_m = self.settings.accuracy, figures.error_p90_up_to_m
        if accuracy_m and up_to_m > accuracy_m:
            decimals = 1 if round(up_to_m, 1) > accuracy_m else 2
            within_reach_m = math.ceil(10 * up_to_m * _WITHIN_REACH) / 10
            advice = f"{_NO_MORE} --accuracy {within_reach_m:g} is within reach."
            yield Notice(
                "accuracy_missed",
                f"Nine positions in ten are expected within {figures.error_p90_m:.1f} m, and on "
                f"site within up to {up_to_m:.{decimals}f} m, not {accuracy_m:g} m.",
                **(remedy or _Remedy(advice=advice, mended_by=())),
            )

    def _remedy(self, evidence: Evidence) -> _Remedy:
        search = evidence.search
        is_spent = evidence.beacons >= (self.settings.max_beacons or math.inf)
        if search.ending == Ending.NO_SEARCH and not is_spent:
            advice = f"`beaconplan plan --purpose {self.name} --keep FILE` adds what is missing."
            return _Remedy(advice=advice, mended_by=("keep",))
        if search.ending == Ending.STOPPED:
            return _Remedy(advice="The search was stopped: let it finish.", mended_by=())
        if search.ending == Ending.AT_TIME_LIMIT:
            advice = "The search was stopped: raise or drop --time-limit."
            return _Remedy(advice=advice, mended_by=("time_limit",))
        if search.ending in (Ending.AT_BUDGET, Ending.NO_SEARCH):
            count = search.reliable_count
            needed = f" Without it, {count} beacons make the floor hear enough." if count else ""
            advice = f"The budget is the cause: raise or drop --max-beacons.{needed}"
            return _Remedy(advice=advice, mended_by=())
        return self._remedy_at_limit(is_packed=search.is_packed)

    def _remedy_at_limit(self, *, is_packed: bool) -> _Remedy:
        """What to change when the search has ended by itself, and the layout still falls short."""
        settings = self.settings
        power_key, stronger = stronger_beacons(settings)
        key = "candidates" if settings.candidates else "mount"
        more = "offer more --candidates" if settings.candidates else "allow --mount both"
        others = f"{stronger}, or count fainter signals (--threshold-dbm)"
        advice = f"No further beacon helps: lower --spacing, {more}, {others}."
        keys: tuple[str, ...] = ("spacing", key, power_key, "threshold_dbm")
        if is_packed and not settings.candidates:
            advice = (
                f"The spacing is the limit, as hardly another beacon fits {settings.spacing:g} m "
                f"from the rest: lower --spacing. Or {others}."
            )
            keys = ("spacing", power_key, "threshold_dbm")
        if (settings.product.interval_ms or 0) > _SCAN_MS:
            advice = f"Many scans catch no packet: shorten interval_ms in [product]. {advice}"
        return _Remedy(advice=advice, mended_by=keys)

    def closing_lines(self, plan: Plan, count: str) -> Iterator[str]:
        yield f"{count}, for {self.name}."
        yield closing_line(plan.placement)

    def high_mounts(self, names: str) -> Iterator[Notice]:
        yield Notice(
            "high_mount",
            f"More than {HIGH_CEILING_M:g} m above the floor, with no wall or lower ceiling near: "
            f"{names}.",
            advice="--mount-height hangs them on rods.",
        )

    def classes_used_anyway(self) -> set[str]:
        return {"open"} if has_open_exponent(self.settings) else set()


class Rooms(Navigation):
    """``--purpose rooms``: navigation, and positions that nearly always name the right room."""

    name, names_rooms = "rooms", True

    def over_aims(self, figures: Figures, margin: float) -> float:
        share = figures.right_room_5s_share
        # A share of wrong rooms varies more from draw to draw than a distance does.
        allowed = margin**3 * (1 - RIGHT_ROOM_SHARE)
        wrong_rooms = 0.0 if share is None else (1 - share) / allowed
        return max(super().over_aims(figures, margin), wrong_rooms)

    def missed_aims(self, figures: Figures, remedy: _Remedy | None) -> Iterator[Notice]:
        yield from super().missed_aims(figures, remedy)
        if (share := figures.right_room_5s_share) is None:
            text = "The floor is not divided into rooms, so no position can name one."
            advice = "Export the model with its spaces, or pass --purpose navigation."
            yield Notice("rooms_missed", text, advice=advice, mended_by=())
        elif share < RIGHT_ROOM_SHARE:
            yield Notice(
                "rooms_missed",
                f"Simulated, five seconds of scanning name the right room in {percent(share)} "
                f"of cases, not {percent(RIGHT_ROOM_SHARE)}.",
                **(remedy or _Remedy(advice=_NO_MORE, mended_by=())),
            )
