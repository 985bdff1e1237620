from . import fuzz


def test_damaged_files_are_read_or_refused(tmp_path):
    assert 200 < fuzz.run(2000, 0, tmp_path) < 1800
