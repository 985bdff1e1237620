import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from ..support import ROOT, python

CALL = """
import numpy as np, quatarray as qa
from quatarray._compiler import cache
values = [float(qa.norm(np.array([1, 2, 2, 4], dtype))) for dtype in {dtypes}]
print(*values, sum(len(dispatcher.stats.cache_misses) for dispatcher in cache._alive))
"""
ONE_CALL = CALL.format(dtypes=["f8"])


def test_processes_may_start_together_and_later_ones_compile_nothing(tmp_path):
    codes = [CALL.format(dtypes=dtypes) for dtypes in (["f8", "f4"], ["f4", "f8"], ["f8", "f4"])]
    with ThreadPoolExecutor(3) as pool:
        outputs = list(pool.map(lambda code: python("-c", code, NUMBA_CACHE_DIR=str(tmp_path)), codes))
    assert all(output.startswith("5.0 5.0") for output in outputs)
    assert python("-c", codes[0], NUMBA_CACHE_DIR=str(tmp_path)) == "5.0 5.0 0\n"

    for path in tmp_path.rglob("*_locate_loop*.nbc"):
        path.write_bytes(path.read_bytes()[:100])
    assert python("-W", "error", "-c", codes[0], NUMBA_CACHE_DIR=str(tmp_path)).startswith("5.0 5.0")


@pytest.fixture
def copy(tmp_path):
    shutil.copytree(ROOT / "quatarray", tmp_path / "quatarray", ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path


def test_editing_a_helper_in_another_file_is_noticed(copy):
    def run():
        return python("-c", ONE_CALL, cwd=copy, NUMBA_CACHE_DIR="").split()[0], len(list(copy.rglob("*.nbc")))

    assert run() == ("5.0", 2)
    helper = copy / "quatarray" / "_compiler" / "floats.py"
    helper.write_text(helper.read_text().replace('_call("sqrt", x)', '2 * _call("sqrt", x)'))
    assert run() == ("10.0", 2)


def test_it_works_quietly_where_nothing_is_writable(copy):
    # A file in a folder's place stops even root.
    for folder in [path for path in copy.rglob("*") if path.is_dir()]:
        (folder / "__pycache__").touch()
    (copy / "file").touch()
    nowhere = dict.fromkeys(("NUMBA_CACHE_DIR", "HOME", "XDG_CACHE_HOME"), str(copy / "file" / "below"))
    assert python("-W", "error", "-c", ONE_CALL, cwd=copy, **nowhere).startswith("5.0")


def test_importing_compiles_nothing_and_leaves_the_extras_alone():
    code = """
import sys, quatarray
assert "numba" not in sys.modules
from quatarray import *
from quatarray._compiler import cache
assert not cache._alive
slerp([1, 0, 0, 0], [0, 1, 0, 0], 0.5)
print([name for name in ("dask", "matplotlib", "tqdm") if name in sys.modules])
"""
    assert python("-c", code) == "[]\n"


def test_an_edit_inside_a_zip_file_is_noticed(copy):
    def digest():
        shutil.make_archive(copy / "elsewhere" / "package", "zip", copy, "quatarray")
        code = "import sys; sys.path.insert(0, 'package.zip'); from quatarray._compiler import cache as c"
        found = python("-c", f"{code}; print(c.SOURCES, '.zip' in c.__file__)", cwd=copy / "elsewhere").split()
        assert found[1] == "True"
        return found[0]

    before = digest()
    with (copy / "quatarray" / "scalar" / "algebra.py").open("a") as file:
        file.write("# edited\n")
    assert digest() != before


def test_without_the_jit_the_error_says_so():
    code = """
import quatarray as qa
for function in (qa.norm, qa.scalar.norm):
    try:
        function((1.0, 0.0, 0.0, 0.0))
    except RuntimeError as error:
        print(error)
"""
    assert python("-c", code, NUMBA_DISABLE_JIT="1").count("unset NUMBA_DISABLE_JIT") == 2
