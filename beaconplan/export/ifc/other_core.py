"""Write a large plan's IFC models in another process, while this one makes the other files."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace

from beaconplan.model.plan import Plan
from beaconplan.runtime.child import Child, DiedError, Parent, can_start
from beaconplan.runtime.cores import threads
from beaconplan.runtime.errors import OutputError

MODEL_FORMATS = {"ifc", "cobie"}
"""The formats that are made from the IFC model."""
FEWEST_BEACONS = 400
"""Fewer are written before another process has started."""


@contextmanager
def models_meanwhile(plan: Plan, settings: str) -> Iterator[Callable[[], dict[str, bytes]]]:
    """Yield a function that returns what `models_with_beacons` does."""
    is_wanted = MODEL_FORMATS & set(plan.settings.formats) and len(plan.beacons) >= FEWEST_BEACONS
    with ExitStack() as stack:
        child = None
        if is_wanted and threads() > 1 and can_start():
            with suppress(OSError, OutputError):
                child = stack.enter_context(Child(f"{__name__}:models_for"))
                child.send(replace(plan, maps=()), settings)

        def models() -> dict[str, bytes]:
            with suppress(DiedError):  # Then this process does it.
                if child:
                    return child.answer()
            return models_for(None, plan, settings)

        yield models


def models_for(_: Parent | None, plan: Plan, settings: str) -> dict[str, bytes]:
    """Make the models, in a `Child` or not."""
    from beaconplan.export.ifc.beacons import models_with_beacons

    return models_with_beacons(plan, settings)
