from beaconplan import Settings
from beaconplan.model.majors import MajorRegister, clashes

SHARED = Settings(uuid="f7826da6-4fa2-4e98-8024-bc5b71e0893e")


def firsts(register):
    return {name: block.first_major for name, block in register.blocks.items()}


def test_blocks_avoid_each_other_and_outlast_their_buildings():
    register = MajorRegister(None, SHARED, 3)
    register.reserve(150)
    for name, floors in (("a", 1), ("tower", 120), ("c", 1)):
        register.give(name, floors)
    again = MajorRegister(register.stored(), SHARED, 1)
    again.give("new")
    assert firsts(again) == {"a": 1, "tower": 250, "c": 370, "new": 101}


def test_thousands_of_buildings_fit_and_the_end_of_the_majors_is_told():
    register = MajorRegister(None, SHARED, 1000)
    assert all(register.give(str(n)) for n in range(1000))
    last = MajorRegister(None, SHARED.under({"first_major": 65535}), 2)
    assert [last.give("a"), last.give("b")] == [True, False]


def test_only_a_whole_identity_or_the_source_of_globalids_clashes():
    def summary(identity, major, *minors):
        return {
            "identity": identity,
            "identities": [{"uuid": "u", "major": major, "minors": minors}],
        }

    found = {
        "a": summary("A", 1, 1, 2),
        "b": summary("B", 1, 3),
        "c": summary("C", 1, 2),
        "d": summary("B", 9, 1),
    }
    assert clashes(found.items()) == {"c": "a", "d": "b"}
