"""Open drawing files, and trace each of their pages once."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from beaconplan.ingest.drawings.layer_names import Role
from beaconplan.ingest.drawings.layer_roles import of_kind, stated_roles
from beaconplan.ingest.drawings.looking import is_scanned, picture_for, pixels_of, with_scanned_text
from beaconplan.ingest.drawings.no_plan import refuse_a_site
from beaconplan.ingest.drawings.scale import (
    Scale,
    by_stated_areas,
    in_words,
    questioned,
    weigh_scale,
)
from beaconplan.ingest.drawings.strays import in_reach
from beaconplan.ingest.drawings.swings import Swings, find_swings
from beaconplan.ingest.drawings.written_lengths import POINT_M
from beaconplan.ingest.sheets.page import Box, Page
from beaconplan.ingest.sheets.reading import trace
from beaconplan.ingest.sheets.stated_areas import agreement
from beaconplan.ingest.sheets.titles import may_show_a_floor, page_title, title_of
from beaconplan.ingest.sheets.views import View, find_views
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.model.settings.tables import Storey
from beaconplan.model.shapes import polygons
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.limits import refuse_over

log = logging.getLogger(__name__)


class DrawingFile:
    """A DXF, DWG or PDF file. Its pages are read when they are asked for."""

    def __init__(self, path: Path, settings: Settings, open_files: ExitStack) -> None:
        self.path, self._settings = path, settings
        self.warnings: list[Notice] = []
        self.unscaled: list[Page] = []
        """The pages that have something on them, but no scale."""
        self.passed_over: dict[int, str] = {}
        """The title of each page that was not read, since it names no floor plan."""
        self.tried: dict[int | None, tuple[Page, Scale, dict[str, Role]]] = {}
        self._pages: dict[int | None, tuple[Page, Swings]] = {}
        self._views: dict[tuple[int | None, float | None], list[View]] = {}
        self._pdf = None
        if path.suffix.lower() == ".pdf":
            from beaconplan.ingest.drawings.pdf.document import open_pdf

            self._pdf = open_files.enter_context(open_pdf(path, settings))

    def likely_pages(self) -> list[int | None]:
        """The pages that may show a floor: all but those whose title says otherwise."""
        if not self._pdf:
            return [None]
        texts = {n: self._pdf.texts(n) for n in range(1, self._pdf.count + 1)}
        likely = [number for number, own in texts.items() if may_show_a_floor(own)] or list(texts)
        titles = {number: page_title(own) for number, own in texts.items() if number not in likely}
        self.passed_over = {number: title.words for number, title in titles.items() if title}
        for number, title in self.passed_over.items():
            log.info("Skipped page %d of %s, by its title %r", number, self.path.name, title)
        what, remedy = f"the pages of {self.path} could make", "choose some with --page"
        refuse_over(self._settings, "max_levels", len(likely), what, remedy)
        return list(likely)

    def page_number(self, asked: int | None) -> int | None:
        """Check a page that the user named. Without one, the file must have only one."""
        count = self._pdf.count if self._pdf else 1
        if asked is None and count > 1:
            raise InputError(f"{self.path} has {count} pages: say with --page which has the region")
        if (asked or 1) > count:
            has = f"only {count}" if self._pdf else "only its model space: use --region"
            raise InputError(f"{self.path} has no page {asked}, {has}")
        return (asked or 1) if self._pdf else None

    def views(self, number: int | None, table: Storey, box: Box | None = None) -> list[View]:
        """The views on a page. With ``box``, only what is drawn in that is looked at."""
        given = self._given_scale(table)
        key = number, given and given.unit_m
        if box is None and key in self._views:
            return self._views[key]
        page, swings = self.page(number)
        if box:
            area = shapely.box(*box)
            texts = [text for text in page.texts if shapely.contains_xy(area, text.x, text.y)]
            page = replace(page, marks=page.marks.cut_to(area), texts=texts)
            swings = swings.only(shapely.contains_xy(area, *swings.hinge.T))
        own = self._own_scale(page, swings)
        scale = questioned(page, given, own) if given else own or self._borrowed_scale(page)
        if not scale and (len(page.marks) or page.picture_share):
            self.unscaled.append(page)
        found = self._traced_views(page, swings, scale, box) if scale else []
        if found and scale and scale.is_guess:
            traced = found[0].traced
            sizes = agreement(
                polygons(traced.inside.difference(traced.barrier), 1), traced.page.texts
            )
            if better := by_stated_areas(page, scale, sizes):
                found = self._traced_views(page, swings, better, box)
        if box is None:
            if not found and self.path.suffix.lower() == ".dxf":
                found = self._views_in_layouts(given)
            if not (found or self._pdf or len(page.marks)):
                unread = " ".join(warning.text for warning in self.warnings)
                hint = unread or "Draw the plan there, or plot the sheet as a PDF."
                raise InputError(f"{self.path} has no lines in its model space. {hint}")
            self._views[key] = found
        return found

    def _views_in_layouts(self, given: Scale | None) -> list[View]:
        """The views of the first layout with a plan, which takes the place of the model space."""
        from beaconplan.ingest.drawings.dxf.model_space import open_dxf, paper_spaces

        tried, plans = self.tried.copy(), list[list[View]]()
        for page, warnings in paper_spaces(self.path, open_dxf(self.path)[0], self._settings):
            swings = find_swings(page.shown)
            scale = (given or self._own_scale(page, swings)) if len(page.marks) else None
            if not (scale and (views := self._traced_views(page, swings, scale, None))):
                continue
            if not plans:
                log.info("The model space shows no plan, so %s was read", page.name)
                self._pages[None], tried = (page, swings), self.tried.copy()
                self.warnings += warnings
            plans.append(views)
        self.tried = tried
        if plans[1:]:
            first, *others = (views[0].traced.page for views in plans)
            text = (
                f"Only {first.name} was read, but plans are also drawn in "
                f"{', '.join(repr(page.layout) for page in others)}."
            )
            advice = "If those are floors, save each as a file, or plot them all as one PDF."
            self.warnings.append(Notice("entities_unread", text, advice=advice))
        return plans[0] if plans else []

    def page(self, number: int | None) -> tuple[Page, Swings]:
        """A page in its own units, with the door swings on it."""
        if number not in self._pages:
            page = (
                with_scanned_text(self._pdf.page(number))
                if self._pdf and number
                else self._model_space()
            )
            self._pages[number] = page, find_swings(page.shown)
        return self._pages[number]

    def why_blank(self) -> str:
        """Why the pages of a PDF that were read show no drawing; empty if one does."""
        pages = [page for page, _ in self._pages.values()]
        if not self._pdf or any(len(page.shown) or page.picture_share for page in pages):
            return ""
        if off := sorted({name for page in pages for name in page.hidden}):
            return (
                f"all its lines are on layers that are switched off ({', '.join(off[:12])}): "
                "name those of the walls under [layers] in the settings"
            )
        if any(self._pdf.has_markup(page.number or 1) for page in pages):
            return "stamps and other comments are not read: flatten them, or print it to a new PDF"
        if any(page.texts for page in pages):
            return "it has only text, so it is no floor plan"
        return "it is blank, or all is hidden or cropped away: export it again"

    def _model_space(self) -> Page:
        from beaconplan.ingest.drawings.dxf.model_space import model_space, open_dxf

        if self.path.suffix.lower() == ".dwg":
            from beaconplan.ingest.drawings.dwg.reader import read_dwg

            document, opening = read_dwg(self.path, self._settings)
        else:
            document, opening = open_dxf(self.path)
        page, reading = model_space(self.path, document, self._settings)
        self.warnings += opening + reading
        return page

    def _given_scale(self, table: Storey) -> Scale | None:
        for source in (table, self._settings):
            if source.plot_scale and not self._pdf:
                raise InputError(
                    f"{self.path} is drawn at full size, so --plot-scale does not apply: give its "
                    "unit with --scale, as 0.001 for millimetres"
                )
            if unit_m := source.scale or (source.plot_scale or 0) * POINT_M:
                return Scale(unit_m, "as given")
        return None

    def _own_scale(self, page: Page, swings: Swings) -> Scale | None:
        return weigh_scale(page, swings, of_kind(page, stated_roles(page, self._settings), "wall"))

    def _borrowed_scale(self, page: Page) -> Scale | None:
        """The scale of the nearest plan on paper of the same size."""
        if not self._pdf:
            return None
        others = sorted(self.likely_pages(), key=lambda n: abs((n or 0) - (page.number or 0)))
        for other, swings in map(self.page, others[:5]):
            is_alike = np.allclose(other.paper or 0, page.paper or 0, rtol=0.01)
            if is_alike and (scale := self._own_scale(other, swings)):
                text = (
                    f"{page.name} gives no scale, so it was read at "
                    f"{in_words(other, scale.unit_m)} like page {other.number}."
                )
                advice = "If that is wrong, give its plot_scale under [[storey]]."
                warnings = (Notice("unit_guessed", text, advice=advice, mended_by=("storey",)),)
                return Scale(scale.unit_m, f"as page {other.number}", warnings, is_borrowed=True)
        return None

    def _traced_views(
        self, page: Page, swings: Swings, scale: Scale, box: Box | None
    ) -> list[View]:
        stated, doors = stated_roles(page, self._settings), swings.as_doors(scale.unit_m)
        page = in_reach(page.scaled(scale.unit_m))
        refuse_a_site(page, scale, stated, doors)
        picture = picture_for(page, stated, scale.unit_m, box)
        traced = trace(page, scale, picture, stated, doors, self._settings.drywall_below)
        self.tried[page.number] = page, scale, traced.roles
        log.info("The scale of %s is %s, %s", page.name, in_words(page, scale.unit_m), scale.reason)
        for name, role in traced.roles.items():
            log.info("The layer %r of %s is %s: %s", name, page.name, role.kind, role.reason)
        if traced.is_picture and is_scanned(page):
            from beaconplan.ingest.images.lines.second_opinion import views_in_picture

            views = views_in_picture(
                traced, partial(pixels_of, picture), self._settings.drywall_below
            )
        else:
            views = find_views(traced)
        is_named = any(role.kind == "wall" for role in stated.values())
        if page.layout and not (is_named or any(view.door_count >= 2 for view in views)):
            return []  # A frame and a title block enclose something too.
        named = title_of(self.path.stem.replace("_", " "))
        is_untitled = len(views) == 1 and not (views[0].title and views[0].title.rank is not None)
        if is_untitled and named and named.rank is not None:
            views = [replace(views[0], title=named._replace(is_plan=True))]
            log.info("The name of %s tells its floor", self.path.name)
        return views


@contextmanager
def opened(paths: list[Path], settings: Settings) -> Iterator[list[DrawingFile]]:
    """Open drawing files for as long as a building is being read from them."""
    with ExitStack() as open_files:
        try:
            yield [DrawingFile(path, settings, open_files) for path in paths]
        except shapely.errors.GEOSException as error:
            raise InputError(
                f"the lines of {', '.join(map(str, paths))} make no sound geometry ({error}): "
                "audit and save the drawing again, or choose a part with --region"
            ) from None
