import os
import subprocess
import sys

import pytest

CALLER = """
from beaconplan.runtime.kernels import kernel
from toy import parts
from toy.parts import STEP, Pair, doubled

@kernel
def total(pair):
    return doubled(pair.first) + STEP + parts.OFFSET

print(total(Pair(1, 2)), sum(total.stats.cache_hits.values()))
"""
PARTS = """
from collections import namedtuple
from beaconplan.runtime.kernels import inlined, kernel

STEP, OFFSET, FACTOR = 10, 100, 2
Pair = namedtuple("Pair", "first second")

@inlined
def times(x):
    return FACTOR * x

@kernel
def doubled(x):
    return times(x)
"""


@pytest.mark.slow
def test_an_edit_in_another_module_recompiles_a_kernel_and_nothing_else_does(tmp_path):
    (tmp_path / "toy").mkdir()
    (tmp_path / "toy/caller.py").write_text(CALLER)
    text = PARTS
    for old, new, expected in (
        ("", "", "112 0"),
        ("@inlined", "# A remark.\n@inlined", "112 1"),
        ("FACTOR * x", "FACTOR * x + 1", "113 0"),
        ("10, 100, 2", "10, 100, 5", "116 0"),
        ("10, 100, 5", "20, 100, 5", "126 0"),
        ("20, 100, 5", "20, 300, 5", "326 0"),
        ("first second", "second first", "331 0"),
    ):
        (tmp_path / "toy/parts.py").write_text(text := text.replace(old, new))
        done = subprocess.run(
            [sys.executable, "-B", "-c", "import toy.caller"],
            cwd=tmp_path,
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")},
            capture_output=True,
            text=True,
            check=False,
        )
        assert done.stdout.strip() == expected, (new, done.stderr)
