import shutil
from pathlib import Path

import pytest


@pytest.fixture
def stored(tmp_path):
    """What release 0.1.0 wrote: plan/ with a crew's entries, network/, measured/ and options.toml."""
    shutil.unpack_archive(Path(__file__).with_name("0.1.0.zip"), tmp_path / "stored")
    return tmp_path / "stored"
