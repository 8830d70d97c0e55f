import pytest

from beaconplan import InputError, Settings

TEXT = 'min-beacons = 4\nspacing = 2\n[resistance]\nlead = 30\n[overrides.type]\n"Tür" = "Lead"\n'


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    path = tmp_path / "settings.toml"
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    settings = Settings.from_toml(path)
    assert (settings.min_beacons, settings.spacing) == (4, 2.0)
    assert (settings.resistance["lead"], settings.resistance["glass"]) == (30, 10)
    assert settings.overrides.type == {"Tür": "lead"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT.encode("cp1252"), "line 6 is not UTF-8"),
        (b"spacing = 2,5", "not valid TOML.*line 1"),
        (b"spaceing = 2", "unknown setting 'spaceing' .did you mean 'spacing'"),
        (b"time-limit = 1\ntime_limit = 2", "time_limit is set twice"),
        (b"[resistance]\nspacing = 2", "move it above all tables"),
        (b"[[storey]]\nspacing = 2", "move it above all tables"),
        (b"[[storey]]\nelevaton = 2", "did you mean 'elevation'"),
        (b"[legend]\ngreen = 'drywall'", "must all be colours"),
        (b"[legend]\n1 = 'drywal'", "did you mean 'drywall'"),
        (b"[overrides.types]\na = 'glass'", "did you mean 'type'"),
        (b"[overrides.id]\na = 'glas'", "unknown class 'glas' .did you mean 'glass'"),
        (b"pixel = nan", "pixel: must be a finite number"),
        (b"min_beacons = true", "min_beacons: must be a valid integer"),
        (b"threshold_dbm = -40", "below power_dbm"),
        (b"anchor = '50,120'", "latitude within"),
        (b"anchor = [8, 50]\ncrs = 25832", "give one of them"),
        (b"[resistance]\nglass = 1.5", "cannot be lower than open"),
    ],
)
def test_a_mistake_is_named_with_its_file(tmp_path, content, message):
    (tmp_path / "mine.toml").write_bytes(content)
    with pytest.raises(InputError, match=f"mine.toml.*{message}"):
        Settings.from_toml(tmp_path / "mine.toml")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("coverage = 0.99", "did you mean 99"),
        ('keep = "C:\\Users\\b.csv"', "single quotes"),
        ("[overrides.type]\nspacing = 2", "move it above all tables"),
    ],
)
def test_a_usual_slip_gets_its_remedy(tmp_path, text, words):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(InputError, match=words):
        Settings.from_toml(tmp_path / "a.toml")
