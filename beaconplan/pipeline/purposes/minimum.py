"""The paper's purpose: the fewest beacons with which every pixel hears enough by the model."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace

import numpy as np

from beaconplan.grid.checking import advice
from beaconplan.grid.checking.room_needs import room_needs
from beaconplan.grid.covering.layout import GridLayout
from beaconplan.model.building import HIGH_CEILING_M, Building
from beaconplan.model.notices import Notice
from beaconplan.model.plan import AnyPlan, Beacon, Plan, RoomNeed, Verdict
from beaconplan.model.setting_table import SETTINGS
from beaconplan.model.simulation import FRAGILE_SHARE, percent
from beaconplan.pipeline.purposes.minimum_search import count_required, lower_bound, search
from beaconplan.pipeline.purposes.purpose import (
    Evidence,
    Purpose,
    SearchResult,
    Task,
    coverage_headline,
)
from beaconplan.pipeline.warm_up import compiling_ahead, warm_up
from beaconplan.solve.bound import group_needs
from beaconplan.solve.methods import method
from beaconplan.solve.partial import coverage_curve
from beaconplan.solve.run import Run

_ROUNDING_PERCENT = 1e-7
"""A share may miss ``--coverage`` by this much, as areas are sums of floats. 100% must be exact."""


class Minimum(Purpose):
    """``--purpose minimum``. Its plans are simulated too, but only to warn of fragile ones."""

    name, by_simulation = "minimum", False

    @contextmanager
    def preparing(self) -> Iterator[None]:
        with compiling_ahead() if self.settings.solver == "auto" else nullcontext():
            if self.settings.time_limit:
                warm_up(self.settings.solver, self.settings.model)
            yield

    def search(self, task: Task) -> SearchResult:
        return search(task, self.settings, task.solver or method(self.settings.solver))

    def without_search(self, layouts: Sequence[GridLayout]) -> SearchResult:
        return SearchResult([[] for _ in layouts], lower_bound(layouts, Run()))

    def judge(self, evidence: Evidence) -> Verdict:
        wanted, share = self.settings.coverage, evidence.covered_share
        serves = share == 1 or (wanted < 100 and wanted <= 100 * share + _ROUNDING_PERCENT)
        return Verdict(serves, coverage_headline(evidence), tuple(self._fragility(evidence)))

    def _fragility(self, evidence: Evidence) -> Iterator[Notice]:
        """A warning if the layout would leave much of a real floor dark."""
        overall = evidence.simulation and evidence.simulation.overall
        if overall and overall.figures.heard_share < FRAGILE_SHARE:
            low, high = map(percent, overall.range_of("heard_share"))
            yield Notice(
                "fragile_plan",
                f"On simulated sites, with real wall losses and fading, only {low} to {high} of "
                f"the floor would hear {self.settings.min_beacons} beacons.",
                advice="To locate people, plan with --purpose navigation.",
            )

    def closing_lines(self, plan: Plan, count: str) -> Iterator[str]:
        has_kept = plan.solver and any(beacon.existing for beacon in plan.beacons)
        bound = "optimal" if plan.optimal else f"covering as much takes at least {plan.lower_bound}"
        yield f"{count};{' with those kept,' if has_kept else ''} {bound} on {plan.bound_sites}."
        yield (
            f"HDOP: median {plan.quality.hdop_median:.2f}, 95th percentile "
            f"{plan.quality.hdop_p95:.2f}; "
            f"{plan.quality.in_hull_share:.0%} of the floor lies between the beacons that it hears."
        )

    def room_needs(
        self, building: Building, layouts: Sequence[GridLayout], beacons: Sequence[Beacon]
    ) -> list[RoomNeed]:
        needs: list[RoomNeed] = []
        for layout in layouts:
            hard, room_of = np.concatenate(layout.hard_pixels), layout.grid.room_labels()
            alone = group_needs(layout.coverage, layout.counted, hard, room_of)
            needs += room_needs(layout.grid, building, self.settings, beacons, alone)
            if len(layouts) > 1:
                layout.coverage.forget()
        return sorted(needs, key=lambda need: (-need.alone, -need.beacons, need.area_m2))

    def explained(
        self, plan: AnyPlan, layouts: Sequence[GridLayout], result: SearchResult
    ) -> AnyPlan:
        """Add the rooms that fall short, the curve of coverage, and what the bound holds for."""
        settings, required = self.settings, count_required(layouts)
        short = advice.short_rooms(plan.building, settings, plan.uncovered, plan.zones, plan.solver)
        reached = len(plan.beacons), max(0.0, 1 - plan.uncovered_m2 / settings.pixel**2 / required)
        coverages, counted = [x.coverage for x in layouts], [x.counted for x in layouts]
        spots = sum(int(np.count_nonzero(coverage.mountable)) for coverage in coverages)
        over = "ceilings and walls" if settings.mount == "both" else f"{settings.mount}s"
        where = f"every pixel of the {over} where a beacon may hang"
        return replace(
            plan,
            short_rooms=tuple(short),
            curve=tuple(coverage_curve(coverages, counted, reached, required, list(result.passed))),
            bound_sites=f"{spots:,} sites: {'the candidates' if settings.candidates else where}",
        )

    def high_mounts(self, names: str) -> Iterator[Notice]:
        if self.settings.model == "resistance":
            yield Notice(
                "high_mount",
                f"More than {HIGH_CEILING_M:g} m above the floor: {names}. The signal model "
                "counts only horizontal distance on a level",
                advice="hang them lower with --mount-height, or check them on site.",
            )

    def settings_passed_over(self, *, is_planned: bool) -> dict[str, list[str]]:
        model = self.settings.model
        others = [key for key, setting in SETTINGS.items() if setting.model not in ("", model)]
        by_reason = super().settings_passed_over(is_planned=is_planned)
        return {f"under --model {model}": others} | by_reason
