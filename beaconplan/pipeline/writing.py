"""The last step: look at the plan that is being replaced, then write."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from beaconplan.export.names import RADIO_MAP
from beaconplan.export.results import Written, write_plan
from beaconplan.ingest.lists.earlier_plan import earlier_plans
from beaconplan.model.plan import AnyPlan
from beaconplan.runtime.cores import using
from beaconplan.runtime.progress import Progress, silent


def write_results(
    plan: AnyPlan,
    folder: Path,
    progress: Progress = silent,
    *,
    more_keys: Mapping[str, Any] = {},
    is_new: bool = False,
) -> tuple[AnyPlan, Written]:
    """Write a plan, and return it with the warnings that writing has added.

    With ``is_new``, whatever the folder holds is known to be a draft that nobody has installed.
    """
    warnings, more_files = earlier_plans(plan, None if is_new else folder)
    plan = replace(plan, warnings=(*plan.warnings, *warnings))
    logging.getLogger(__name__).info("Writing %s to %s", ", ".join(plan.settings.formats), folder)
    with using(plan.settings.threads):
        if "radiomap" in plan.settings.formats:
            from beaconplan.pipeline.locating import radio_map_file

            more_files = {**more_files, RADIO_MAP: radio_map_file(plan)}
        return plan, write_plan(plan, folder, progress, more_keys=more_keys, more_files=more_files)
