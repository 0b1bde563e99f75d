import gzip

import pytest

from slp.errors import InputError
from slp.formats.tables import unpack


def test_a_file_that_swells_is_refused(tmp_path):
    path = tmp_path / "map.osm.gz"
    path.write_bytes(gzip.compress(b"<osm>" + b" " * 40_000_000))
    with pytest.raises(InputError, match="200 times its size"), unpack.unpacked(path):
        pass


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_limit_applies_to_the_unpacked_size(tmp_path, pack):
    path = tmp_path / "map"
    path.write_bytes(pack(b"x" * 1001))
    with pytest.raises(InputError, match="over the limit"), unpack.unpacked(path, 1000):
        pass


def test_the_unpacked_copy_is_removed(tmp_path):
    path = tmp_path / "map.gz"
    path.write_bytes(gzip.compress(b"roads"))
    with unpack.unpacked(path) as copy:
        assert copy.read_bytes() == b"roads"
    assert not copy.exists()
