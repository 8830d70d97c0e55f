import pytest

from beaconplan import InputError
from beaconplan.runtime.text_file import read_text


def test_a_code_page_is_no_fallback_for_a_file_that_is_marked_as_unicode(tmp_path):
    path, text = tmp_path / "a.csv", "id,x\nBüro,1\n"
    path.write_bytes(text.encode("cp1252"))
    assert read_text(path, fallback="cp1252") == text
    path.write_bytes(text.encode("utf-8-sig") + b"\xfc,2\n")
    with pytest.raises(InputError, match="line 3 is not UTF-8"):
        read_text(path, fallback="cp1252")
