import logging

import pytest

from locomode_host.recordings.conversion import Request, convert


@pytest.fixture
def read(tmp_path, caplog):
    caplog.set_level(logging.INFO, "locomode_host")

    def run(files, place=("right_shank",), **flags):
        files = files if isinstance(files, dict) else {"export.csv": files}
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text, "utf-8")
        return convert(Request([tmp_path / name for name in files], tmp_path / "out.csv", place, **flags))

    return run
