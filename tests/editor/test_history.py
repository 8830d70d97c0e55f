import pytest
from hypothesis import given
from hypothesis import strategies as st

from beaconplan import InputError
from beaconplan.editor.history import HISTORY, Edits, History, Hung


def state(numbers):
    beacons = tuple(Hung(f"B{n}", 0, "Ground", n, 0.5, 2.6, "ceiling", "", 1, n) for n in numbers)
    return Edits(
        ("a.ifc",), {"max_beacons": len(numbers) + 1} if numbers else {}, beacons, f"{numbers}"
    )


@given(st.lists(st.sampled_from([-1, 1]) | st.lists(st.integers(0, 3), max_size=5), max_size=10))
def test_what_is_on_disk_gives_the_same_history_after_any_edits(tmp_path_factory, steps):
    folder = tmp_path_factory.mktemp("history")
    history = History(folder)
    for step in steps:
        if isinstance(step, list):
            history.add(state(step))
        elif history.beside(step):
            history.move(step)
    for _ in range(2):
        again = History(folder)
        assert (again.states, again.now, again.beside(1)) == (
            history.states,
            history.now,
            history.beside(1),
        )


def test_a_last_line_that_was_cut_short_is_dropped_and_other_damage_is_named(tmp_path):
    history, path = History(tmp_path), tmp_path / HISTORY
    history.add(state([1]))
    history.add(state([1, 2]))
    whole = path.read_bytes()
    path.write_bytes(whole[:-9])
    assert History(tmp_path).now == state([1])
    path.write_bytes(damaged := whole.replace(b'{"edit"', b'{edit"', 1))
    with pytest.raises(InputError, match="damaged at line 4"):
        History(tmp_path)
    assert path.read_bytes() == damaged
