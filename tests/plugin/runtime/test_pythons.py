from dataclasses import replace

from plugin.runtime.pythons import Computer, candidates, find_uv, python_in


def files(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()
    return [root / name for name in names]


def windows(root):
    qgis = root / "Program Files/QGIS 3.44"
    files(qgis, "bin/qgis-bin.exe", "bin/python.exe", "apps/Python312/python.exe")
    files(root, "Local/Microsoft/WindowsApps/python.exe")
    path = [
        qgis / "apps/Python312",
        qgis / "bin",
        root / "Local/Microsoft/WindowsApps",
        f'"{root}/conda"',
        ".",
    ]
    environ = {
        "PATH": ";".join(map(str, path)),
        "LOCALAPPDATA": str(root / "Local"),
        "PROGRAMFILES": str(root / "Program Files"),
        "USERPROFILE": str(root / "Zoë"),
    }
    return Computer("win32", environ, qgis / "bin/qgis-bin.exe", qgis / "apps/Python312", 12, root)


def mac(root, bundled):
    bundle = root / "Applications/QGIS.app/Contents"
    files(bundle, "MacOS/QGIS", bundled)
    files(root, "usr/bin/python3")
    return Computer(
        "darwin", {"PATH": f"{root}/usr/bin"}, bundle / "MacOS/QGIS", bundle / "Frameworks", 12, root
    )


def test_windows_with_only_qgis_offers_its_real_python_and_no_store_stub(tmp_path, monkeypatch):
    monkeypatch.chdir(files(tmp_path, "Downloads/python.exe")[0].parent)
    computer = windows(tmp_path)
    assert candidates(computer) == [computer.prefix / "python.exe"]


def test_windows_prefers_a_python_of_its_own_and_the_newest_last(tmp_path):
    installed = files(
        tmp_path,
        "Program Files/Python312/python.exe",
        "Local/Programs/Python/Python311/python.exe",
        "Local/Programs/Python/Python314/python.exe",
        "conda/python.exe",
    )
    files(tmp_path, "Local/Programs/Python/Python39/python.exe")
    computer = windows(tmp_path)
    assert candidates(computer) == [*installed, computer.prefix / "python.exe"]


def test_windows_finds_a_registered_python_anywhere_but_not_the_stores(tmp_path):
    pythons = files(
        tmp_path, "D/new/python.exe", "D/tools/python.exe", "WindowsApps/P/python.exe", "old/python.exe"
    )
    registered = list(zip(("3.14", "3.12", "3.12", "3.9"), pythons, strict=True))
    computer = replace(windows(tmp_path), registered=lambda: registered)
    assert candidates(computer) == [pythons[1], pythons[0], computer.prefix / "python.exe"]


def test_a_mac_looks_beyond_path_and_never_offers_apples_stub(tmp_path):
    installed = files(
        tmp_path,
        "Library/Frameworks/Python.framework/Versions/3.12/bin/python3.12",
        "opt/homebrew/bin/python3.13",
        "usr/local/bin/python3",
    )
    computer = mac(tmp_path, "MacOS/bin/python3")
    assert candidates(computer) == [*installed, computer.executable.parent / "bin/python3"]


def test_a_mac_finds_the_python_beside_qgis(tmp_path):
    computer = mac(tmp_path, "MacOS/python3.12")
    assert candidates(computer) == [computer.executable.parent / "python3.12"]


def test_linux_starts_with_the_python_of_qgis_and_lists_a_link_once(tmp_path):
    expected = files(tmp_path, "usr/bin/python3.10", "opt/bin/python3.12")
    (tmp_path / "usr/bin/python3").symlink_to("python3.10")
    computer = Computer(
        "linux", {"PATH": f"{tmp_path}/opt/bin"}, tmp_path / "qgis", tmp_path / "usr", 10, tmp_path
    )
    assert candidates(computer) == expected


def test_an_environment_is_named_by_its_folder_or_its_python(tmp_path):
    for python in files(tmp_path, "a/Scripts/python.exe", "b/python.exe", "c/bin/python"):
        assert python_in(tmp_path / python.relative_to(tmp_path).parts[0]) == python_in(python) == python
    assert python_in(tmp_path) is None


def test_uv_is_found_where_its_installer_puts_it(tmp_path):
    computer = windows(tmp_path)
    assert find_uv(computer) is None
    (uv,) = files(tmp_path, "Zoë/.local/bin/uv.exe")
    assert find_uv(computer) == uv
