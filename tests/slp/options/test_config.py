import pytest

from slp.errors import InputError
from slp.options.config import read_config
from slp.options.groups import GROUPS


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_flags_fields_sections_and_relative_paths(tmp_path, encoding):
    path = tmp_path / "plan.toml"
    text = 'format_version = 1\r\nsensors = 4\r\nexisting = "öld.csv"\r\n'
    text += "[radio]\r\ntx-power = 0\r\nmargin_db = 3\r\n"
    path.write_bytes(text.encode(encoding))
    expected = {"sensors": 4, "existing": tmp_path / "öld.csv", "tx_power_dbm": 0, "margin_db": 3}
    assert read_config(path, GROUPS) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sensor = 4", "did you mean sensors"),
        ("sensors: 4", "not valid TOML"),
        ("format_version = 2", "upgrade"),
        ("tx-power = 1\ntx_power_dbm = 2", "twice"),
        ("seed = 1\n[search]\nseed = 2", "twice"),
    ],
)
def test_a_bad_file_names_its_fault(tmp_path, text, message):
    (tmp_path / "plan.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_config(tmp_path / "plan.toml", GROUPS)
