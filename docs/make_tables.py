"""Write the tables of settings in settings.md. Run it after a change to `setting_table`."""

import re
from pathlib import Path

from beaconplan.cli.options import default_in_words
from beaconplan.model.setting_table import SETTINGS, Topic, keys_about, option_of

PAGE = Path(__file__).with_name("settings.md")
_HEADINGS = {
    Topic.RUN: "Running",
    Topic.BATCH: "For `batch`",
    Topic.PROMISE: "The promise",
    Topic.SIGNAL: "[Signal](signal.md)",
    Topic.SEARCH: "[Search](solvers.md)",
    Topic.WRITING: "[Writing](outputs.md)",
    Topic.READING: "Reading",
    Topic.LIMITS: "[Limits](scripts.md#limits)",
}


def _row(key: str) -> str:
    setting = SETTINGS[key]
    name = key if setting.metavar == "[]" else setting.metavar
    name = name if setting.is_table else option_of(key)
    return f"| `{name}` | {default_in_words(setting)} | {setting.help} |\n"


def renewed(page: str) -> str:
    """The page with today's tables between its two marks."""
    tables = "\n".join(
        f"| {heading} | Default | Meaning |\n|---|---|---|\n{''.join(map(_row, keys_about(topic)))}"
        for topic, heading in _HEADINGS.items()
    )
    return re.sub(r"(?s)(?<=make_tables.py -->\n\n).*(?=\n<!-- End -->)", lambda _: tables, page)


if __name__ == "__main__":
    PAGE.write_text(renewed(PAGE.read_text("utf-8")), "utf-8")
