"""The commands as installed on other laptops. `make test-windows` and `make test-installs` run these.

The files are named check_*, so that the suite leaves them out: they download, and take minutes.

They install no optional packages. Wine does not cover Windows' own ssh.exe, USB, Bluetooth, a console window,
permissions, virus scanners or timing. `make test-windows` needs micromamba.
"""

import pytest

from laptops.installations import BESIDE, on_linux, on_windows


@pytest.fixture(scope="session")
def windows():
    with on_windows() as laptop:
        yield laptop


@pytest.fixture(scope="session", params=["windows", *BESIDE])
def laptop(request):
    return request.getfixturevalue("windows") if request.param == "windows" else on_linux(request.param)


@pytest.fixture(autouse=True)
def _in_a_folder_with_an_awkward_name(tmp_path, monkeypatch):
    (folder := tmp_path / "Müller's 歩行 data").mkdir()
    monkeypatch.chdir(folder)
