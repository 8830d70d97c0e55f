import ast
import re
from pathlib import Path

import pytest

import beaconplan
from beaconplan.editor.wording import CONTROLS, for_page, warning_for_page
from beaconplan.model.notices import Notice, by_weight
from beaconplan.model.setting_table import SETTINGS, option_of
from beaconplan.model.warning_table import WARNINGS, Rank
from tests.conftest import ROOT

PACKAGE = Path(beaconplan.__file__).parent


@pytest.mark.slow
def test_the_table_has_the_codes_that_are_given():
    calls = (
        node
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Notice"
    )
    assert {call.args[0].value for call in calls} == set(WARNINGS)


def test_the_manual_agrees_with_the_table():
    page = (ROOT / "docs/warnings.md").read_text("utf-8")
    rows = re.findall(r"(?m)^\| `(\w+)`(.*?)\|.*\|(.*)\|$", page)
    assert sorted(code for code, _, _ in rows) == sorted(WARNINGS)
    ranks = {Rank.LEADING: ["↑"], Rank.USUAL: [], Rank.LATE: ["↓"], Rank.MINOR: ["†"]}
    for code, marks, what_to_do in rows:
        kind = WARNINGS[code]
        assert marks.split() == ["*"] * kind.is_guess + ranks[kind.rank], code
        for key in kind.remedy:
            name = SETTINGS[key].metavar if SETTINGS[key].is_table else option_of(key)
            assert f"`{name}" in what_to_do, code


def test_warnings_are_shown_by_rank_and_else_as_they_arose():
    codes = ["no_location", "high_mount", "few_walls", "elements_shared", "dark_room", "shortfall"]
    shown, folded = by_weight(Notice(code, "") for code in codes)
    assert [notice.code for notice in shown] == [
        "shortfall", "few_walls", "high_mount", "dark_room", "no_location",
    ]  # fmt: skip
    assert "elements_shared" in folded


def test_each_front_words_the_remedy_its_own_way():
    notice = Notice("size_unlikely", "It is 2 m long.", ("a",), advice="Check --scale.")
    assert notice.message == "It is 2 m long. Check --scale. GlobalIds: a"
    assert warning_for_page(notice) == (
        "It is 2 m long. To change that, use “Set the scale” under Drawing."
    )
    notice = Notice("shortfall", "It is dark", advice="use --spacing.", mended_by=("spacing",))
    assert notice.message == "It is dark: use --spacing."
    assert warning_for_page(notice) == "It is dark. To change that, set spacing in settings.toml."


def test_the_page_s_errors_name_its_controls_and_leave_names_alone():
    assert for_page("a--scale.png has no scale: pass --scale (metres a pixel)") == (
        "a--scale.png has no scale: use “Set the scale” under Drawing (metres a pixel)"
    )
    assert for_page("raise --max-levels") == "raise max_levels"


def test_the_controls_are_on_the_page():
    scripts = "".join(p.read_text("utf-8") for p in (PACKAGE / "editor/static").glob("*.js"))
    assert CONTROLS.keys() <= SETTINGS.keys()
    labels = re.findall("“(.*?)”", " ".join(CONTROLS.values()))
    assert [label for label in labels if f'"{label}' not in scripts] == []
