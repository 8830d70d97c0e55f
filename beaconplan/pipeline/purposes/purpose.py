"""What every purpose offers to planning, to `check` and to the editor's live check."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from enum import Enum, auto
from threading import Event
from typing import ClassVar, NamedTuple

from beaconplan.grid.covering.layout import GridLayout
from beaconplan.grid.mounting.rule_book import RuleBook
from beaconplan.grid.raster.pixels import Grid
from beaconplan.model.building import HIGH_CEILING_M, Building, Zone
from beaconplan.model.materials import RESISTANCE
from beaconplan.model.notices import Notice
from beaconplan.model.plan import AnyPlan, Beacon, Plan, RoomNeed, Verdict
from beaconplan.model.setting_table import SETTINGS
from beaconplan.model.settings import Settings
from beaconplan.model.settings.mistakes import nearest
from beaconplan.model.settings.model import FITTED_KEYS
from beaconplan.model.simulation import Alternative, Simulation, exact_percent
from beaconplan.radio.simulation import Simulator
from beaconplan.runtime.progress import Progress
from beaconplan.solve.methods import Solver


class Task(NamedTuple):
    """What a search is given."""

    layouts: Sequence[GridLayout]
    simulator: Callable[[], Simulator | None]
    """Builds the simulator when it is first needed. None if no floor needs beacons."""
    existing: int
    """The number of beacons that are kept, with those that are not on the floor."""
    progress: Progress
    stop: Event
    solver: Solver | None
    """A solver to run in place of the one that the settings name."""
    rules: RuleBook | None = None
    """The placement rules, if any are in force."""


class Ending(Enum):
    """How a search ended, which decides what can be advised."""

    NO_SEARCH = auto()
    DONE = auto()
    AT_BUDGET = auto()
    """More beacons would have been used, but for ``--max-beacons``."""
    AT_TIME_LIMIT = auto()
    """The time ran out before a search that has an end of its own had reached it."""
    STOPPED = auto()


class SearchResult(NamedTuple):
    """What a search found."""

    new: Sequence[Sequence[Beacon]]
    """The new beacons of each layout."""
    lower_bound: int | None = None
    solver: str | None = None
    """The name of the solver that ran; None if the beacons were only checked."""
    passed: Sequence[tuple[int, float]] = ()
    """The count and covered share of each larger plan that thinning out went through."""
    history: Sequence[tuple[float, int]] = ()
    """The search's progress, as pairs of seconds elapsed and the best plan's beacon count."""
    ending: Ending = Ending.NO_SEARCH
    alternatives: Sequence[Alternative] = ()
    reliable_count: int = 0
    """How many beacons it takes for the floor to hear enough, if that is over the budget."""
    is_packed: bool = False
    """Whether the spacing leaves hardly a spot for another beacon."""


class Evidence(NamedTuple):
    """What a layout is judged on."""

    building: Building
    beacons: int
    covered_share: float
    """The share of the required pixels that keep the promise. It is 1 only if all of them do."""
    simulation: Simulation | None
    search: SearchResult = SearchResult(())


@dataclass(frozen=True)
class Purpose(ABC):
    """A purpose, with the settings that it is pursued under."""

    settings: Settings
    name: ClassVar[str]
    by_simulation: ClassVar[bool]
    """Whether the simulation decides the verdict. Else the signal model does, pixel by pixel."""
    names_rooms: ClassVar[bool] = False
    """Whether positions must name the right room."""

    def simulator(self, building: Building, grids: Sequence[Grid]) -> Simulator | None:
        """The simulator of a building on its grids; None if no floor needs beacons."""
        if not any(grid.required.any() for grid in grids):
            return None
        return Simulator(building, grids, self.settings, by_room=self.names_rooms)

    @property
    def grid_settings(self) -> Settings:
        """The settings with which the building is rasterised and its signals are mapped."""
        return self.settings

    def rule_book(
        self, building: Building, zones: Sequence[Zone]
    ) -> tuple[RuleBook | None, list[Notice]]:
        """The placement rules, if the purpose has any, and the warnings about their settings."""
        return None, []

    def preparing(self) -> AbstractContextManager[None]:
        """Get the search's kernels ready, while the building is rasterised and searched."""
        return nullcontext()

    @abstractmethod
    def search(self, task: Task) -> SearchResult:
        """Find the new beacons."""

    def without_search(self, layouts: Sequence[GridLayout]) -> SearchResult:
        """The result when beacons are only checked: no new ones, and perhaps a lower bound."""
        return SearchResult([[] for _ in layouts])

    @abstractmethod
    def judge(self, evidence: Evidence) -> Verdict:
        """Whether a layout serves the purpose. No other code decides that."""

    @abstractmethod
    def closing_lines(self, plan: Plan, count: str) -> Iterator[str]:
        """The sentences on a plan for the terminal. ``count`` has its beacons in words."""

    def room_needs(
        self, building: Building, layouts: Sequence[GridLayout], beacons: Sequence[Beacon]
    ) -> list[RoomNeed]:
        """What each room would need by itself, the neediest first, if the purpose can tell."""
        return []

    def explained(
        self, plan: AnyPlan, layouts: Sequence[GridLayout], result: SearchResult
    ) -> AnyPlan:
        """The plan with the figures that only this purpose has."""
        return plan

    @abstractmethod
    def high_mounts(self, names: str) -> Iterator[Notice]:
        """The warning for the named beacons, which hang higher than a ladder reaches."""

    def mounting_warnings(self, beacons: Sequence[Beacon]) -> Iterator[Notice]:
        """What an installer should know about where the beacons hang."""
        if high := [beacon.id for beacon in beacons if beacon.height > HIGH_CEILING_M]:
            more = f" and {len(high) - 1} more" if high[1:] else ""
            yield from self.high_mounts(high[0] + more)

    def unused_settings(self, building: Building, *, is_planned: bool) -> Iterator[Notice]:
        """Warn of the settings that the user changed but that have no effect on this plan."""
        for reason, keys in self.settings_passed_over(is_planned=is_planned).items():
            if changed := [key for key in keys if self._is_changed(key)]:
                text = f"These have no effect on the plan {reason}: {', '.join(changed)}."
                yield Notice("setting_unused", text)
        present = {o.material for level in building.levels for o in level.obstacles}
        for name in sorted(self.settings.resistance.keys() - RESISTANCE.keys() - present):
            text = f"No wall has the class {name!r} of [resistance]{nearest(name, RESISTANCE)}."
            yield Notice("setting_unused", text)

    def settings_passed_over(self, *, is_planned: bool) -> dict[str, list[str]]:
        """The keys of the settings that are not used, by the reason in words."""
        of_others = [key for key, setting in SETTINGS.items() if not setting.serves(self.name)]
        if self.settings.is_calibrated:  # A calibration is written for all purposes at once.
            of_others = [key for key in of_others if key not in FITTED_KEYS]
        has_places = is_planned and self.settings.candidates
        return {
            f"for {self.name}": of_others,
            "among given candidates": ["mount", "mount_height"] if has_places else [],
        }

    def _is_changed(self, key: str) -> bool:
        if key != "resistance":
            return self.settings.is_changed(key)
        # Every purpose and model takes new classes from this table, so those are no change.
        changed = {name for name, e in RESISTANCE.items() if self.settings.resistance[name] != e}
        return bool(changed - self.classes_used_anyway())

    def classes_used_anyway(self) -> set[str]:
        """The classes whose E counts even where the rest of ``[resistance]`` does not."""
        return set()


def coverage_headline(evidence: Evidence) -> str:
    """The headline of a layout that is judged pixel by pixel."""
    cover = "beacon covers" if evidence.beacons == 1 else "beacons cover"
    return f"{evidence.beacons} {cover} {exact_percent(evidence.covered_share)} of the floor"
