from . import fuzz


def test_damaged_files_are_read_or_refused(tmp_path):
    assert 100 < fuzz.run(1000, 0, tmp_path) < 900
