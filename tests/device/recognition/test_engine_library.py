"""How the engine "c" is built, kept and refused."""

import ctypes
import functools
import os
import shutil

import numpy as np
import pytest

from locomode_device import LocomodeError, Recognizer
from locomode_device.recognition.compiled import library
from support import FORMAT_1, REPLAY, SHANK_MODEL, run_board

GMM = FORMAT_1 / "kinds/gmm.lmw"


@functools.cache
def quick_build():
    return library.compile_library(["cc"], library.sources(), [*library.FLAGS, "-O0"])


@pytest.fixture
def builds(monkeypatch):
    """Gets an entry for each build, which takes no time."""
    built, calls = quick_build(), []
    monkeypatch.setattr(library, "compile_library", lambda *given: calls.append(given) or built)
    return calls


@pytest.fixture
def load(monkeypatch):
    """Loads the library as a new process would."""

    def afresh(folder=None):
        monkeypatch.setattr(library, "_loaded", [])
        return library.load_library(folder)

    return afresh


def test_it_is_built_once_for_all_models_and_then_needs_no_compiler(builds, load, monkeypatch, tmp_path):
    load()
    monkeypatch.setenv("PATH", str(tmp_path))
    load()
    assert [Recognizer.load(model, engine="C").engine for model in ("shank", SHANK_MODEL)] == ["c", "c"]
    assert len(builds) == len(list(tmp_path.glob("cache/locomode/engine-*.so"))) == 1


def test_other_sources_or_another_processor_get_their_own_build(builds, load, monkeypatch, home):
    load(home)
    monkeypatch.setattr(library, "processor_flags", lambda: ["-mother"])
    load(home)
    monkeypatch.setattr(library, "sources", lambda sources=library.sources: sources() | {"new.c": ""})
    load(home)
    assert len(builds) == len(list(home.glob("engine-*.so"))) == 3


@pytest.mark.parametrize("harm", ["emptied", "writable by others", "a link", "another user's"])
def test_a_library_that_cannot_be_trusted_is_built_again(builds, load, harm, home, tmp_path):
    load(tmp_path / "first")
    (sound,) = tmp_path.glob("first/engine-*.so")
    shutil.copy(sound, path := home / sound.name)
    if harm == "emptied":
        path.write_bytes(b"")
    elif harm == "writable by others":
        path.chmod(0o777)
    elif harm == "a link":
        path.unlink()
        path.symlink_to(sound)
    elif os.geteuid():
        pytest.skip("only root can give a file away")
    else:
        os.chown(path, 12345, 12345)
    load(home)
    load(home)
    assert len(builds) == 2


def test_it_still_runs_where_it_cannot_be_kept(builds, load, monkeypatch, tmp_path, caplog):
    (no_folder := tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(no_folder))
    load(no_folder)
    assert Recognizer.load("shank", engine="c").step(None).status == "STARTING"
    assert "cannot be kept in" in caplog.text


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"PATH": "", "CC": ""}, "there is no C compiler"),
        ({"CC": "no-such-cc -O1"}, "no-such-cc, which is not installed"),
        ({"CC": "false"}, "could not build it: it gave no reason"),
        ({"LOCOMODE_CFLAGS": "-nostdinc -Wfatal-errors"}, r"could not build it: .*\.h"),
    ],
)
def test_without_a_working_compiler_the_message_has_the_remedy(load, monkeypatch, variables, cause):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(LocomodeError, match=rf'{cause}.*apt install gcc libc6-dev.*engine "numpy"'):
        load()
    assert Recognizer.load("shank").engine == "numpy"


def test_no_command_changes_the_engine_silently(home):
    (home / "board.toml").write_text(
        f'engine = "c"\noutputs = ["-"]\n[sensors]\nright_shank = "{REPLAY[12:]}"'
    )
    for command in (["run"], ["bench"], ["install", "shank", "--allow-new-modes"]):
        done = run_board(*command, "--home", home, env=os.environ | {"CC": "no-such-cc"})
        assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
        assert "apt install gcc" in done.stderr
    assert (home / "current.lmw").read_bytes() == SHANK_MODEL.read_bytes()


def test_a_kind_without_c_and_an_unknown_engine_are_refused():
    with pytest.raises(LocomodeError, match=r'cannot run the kind gmm; use the engine "numpy", .*rnn-plus'):
        Recognizer.load(GMM, engine="c")
    for name in ("fast", None):
        with pytest.raises(LocomodeError, match='choose "numpy" or "c"'):
            Recognizer.load("shank", engine=name)


@pytest.mark.parametrize(
    ("name", "exact"), [("sigmoid", lambda x: (1 + np.tanh(x / 2)) / 2), ("arcsinh", np.arcsinh)]
)
def test_the_series_are_as_exact_as_a_float_and_keep_nan(name, exact):
    sizes = np.geomspace(1e-6, 1e30, 100_001)
    given = np.array([*sizes, *-sizes, 0, np.nan], np.float32)
    values = given.copy()
    getattr(library.load_library(), f"locomode_apply_{name}")(
        ctypes.c_void_p(values.ctypes.data), len(values)
    )
    np.testing.assert_allclose(values, exact(given.astype(float)), rtol=3e-7, atol=3e-7)
