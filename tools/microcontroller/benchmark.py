"""Times the exported step beside one onnxruntime call, and a DTS-B tree beside emlearn's export of it."""

import importlib
import shutil
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from locomode_device.recognition.model_loader import LoadedModel, load_model
from locomode_device.recognition.networks.published.tree import node_starts, path_matrix
from locomode_device.recognition.step_time import no_pause
from locomode_host.simulation import simulate_wearer
from locomode_host.training.common.recipe import Recipe
from locomode_host.training.model_builder import train
from locomode_shared.channels import imu_channels
from locomode_shared.models.model_file import Model
from locomode_shared.modes import Status
from tools.benchmarks import peers
from tools.benchmarks.step import BASELINE, PLACE, Subject, subject_of, time_in_turns
from tools.microcontroller.player import STATUS_CODES, Answers, Player, ticks_of
from tools.microcontroller.targets import C_FOLDER, CORTEX, HOST, Target
from tools.tables import print_table

# The Makefile installs emlearn here.
PEER_FOLDER = "build/emlearn"
CALLS, CALLS_ON_CORTEX = 2000, 50
# A call that takes longer was interrupted by another process, and is left out.
INTERRUPTED_US = 500
# Only walking, since at rest the checks have less to do.
_WALK = simulate_wearer(0, 99, 30, [PLACE], ("LW", "SA", "SD")).samples(imu_channels(PLACE))


class OwnExport:
    def __init__(self, loaded: LoadedModel, target: Target, folder: Path) -> None:
        self._player, self._warm_up = Player(loaded, target, folder), loaded.model.window - 1

    def run(self, calls: int) -> Answers:
        ticks = ticks_of(_WALK[: self._warm_up + calls].tolist(), _WALK.shape[1])
        answers = self._player.play(ticks)[self._warm_up :]
        assert np.isin(answers["status"], [STATUS_CODES[Status.OK], STATUS_CODES[Status.UNFAMILIAR]]).all()
        return answers


class EmlearnExport:
    """One emlearn network for each node. It is handed standardised windows, and gives the branches."""

    def __init__(self, model: Model, target: Target, folder: Path) -> None:
        sys.path.append(PEER_FOLDER)
        emlearn = importlib.import_module("emlearn")
        self._model, self._folder = model, folder
        self._target = target.with_flags("-w", f"-I{emlearn.includedir}")
        arrays, text, unit, branch = model.arrays, "", 0, 0
        for index, node in enumerate(nodes := model.settings["nodes"]):
            units = slice(unit, unit := unit + node["hidden"])
            branches = slice(branch, branch := branch + len(node["branches"]))
            weights = [arrays["hidden_weights"][:, units], arrays["output_weights"][units, branches]]
            biases = [arrays["hidden_bias"][units], arrays["output_bias"][branches]]
            text += emlearn.net.c_generate_net_loadable(["logistic"] * 2, weights, biases, f"node{index}")
        text += f"\n#define INPUTS {len(arrays['hidden_weights'])}\n#define BRANCHES {branch}\n"
        text += f"#define NODES {{{', '.join(f'&node{index}' for index in range(len(nodes)))}}}\n"
        folder.mkdir()
        (folder / "emlearn_tree.h").write_text(text)
        self._target.build(folder, [C_FOLDER / "emlearn_player.c"])
        self._layout = np.dtype([("cost", "<u4"), ("branches", "<f4", branch)])

    def run(self, calls: int) -> Answers:
        scaled = (_WALK - self._model.arrays["input_mean"]) / self._model.arrays["input_scale"]
        windows = scaled[np.arange(calls)[:, None] + np.arange(self._model.window)].astype("<f4")
        return np.frombuffer(self._target.run(self._folder, windows.tobytes()), self._layout)

    def confidences(self, calls: int) -> NDArray[Any]:
        """The likeliest mode's probability, to show that both exports compute the same."""
        nodes, branches = self._model.settings["nodes"], np.log(self.run(calls)["branches"] + 1e-30)
        strongest = np.maximum.reduceat(branches, node_starts(nodes)[0], axis=1)
        shares = np.exp(np.hstack([branches, strongest]) @ path_matrix(nodes, list(self._model.modes)).T)
        return np.asarray(shares.max(axis=1) / shares.sum(axis=1))


def dts_b() -> LoadedModel:
    """A tree of the published size. It is trained only briefly, since the weights do not affect the time."""
    wearers = [simulate_wearer(0, number, 120, [PLACE]) for number in (1, 2)]
    return load_model(Path("dts-b"), train(wearers, imu_channels(PLACE), Recipe("dts-b", epochs=3)).data)


def tree_exports(tree: LoadedModel, target: Target, folder: Path) -> Mapping[str, OwnExport | EmlearnExport]:
    own, peer = OwnExport(tree, target, folder), EmlearnExport(tree.model, target, folder / "emlearn")
    np.testing.assert_allclose(
        own.run(CALLS_ON_CORTEX)["confidence"], peer.confidences(CALLS_ON_CORTEX), atol=1e-3
    )
    return {"locomode_step, dts-b": own, "emlearn, the same weights": peer}


def _timed(export: OwnExport | EmlearnExport) -> Subject:
    return lambda calls, _: export.run(calls)["cost"] / 1e9


def time_on_host(tree: LoadedModel, folder: Path) -> None:
    exports = {
        "locomode_step, shank": OwnExport(load_model(Path("shank")), HOST, folder / "shank"),
        **tree_exports(tree, HOST, folder / "tree"),
    }
    windows = [_WALK[tick:].reshape(1, -1)[:, : peers.PUBLISHED_SHAPE[0]].copy() for tick in range(100)]
    subjects = {name: _timed(export) for name, export in exports.items()}
    subjects[BASELINE] = subject_of(peers.published_under_onnxruntime(), windows)
    with threadpool_limits(1):
        times = time_in_turns(subjects, CALLS, no_pause)
    means = {name: each[each < INTERRUPTED_US].mean() for name, each in times.items()}
    rows = ([name, f"{mean:.2f}", f"{mean / means[BASELINE]:.2f}"] for name, mean in means.items())
    print_table("On this machine, with gcc -O2", ["call", "mean, microseconds", "x onnxruntime"], rows)


def count_on_cortex(tree: LoadedModel, folder: Path) -> None:
    exports = tree_exports(tree, CORTEX, folder / "cortex")
    rows = ([name, f"{each.run(CALLS_ON_CORTEX)['cost'].mean():,.0f}"] for name, each in exports.items())
    print_table("On QEMU's Cortex-M4F, with -O2", ["call", "mean instructions"], rows)


def main() -> None:
    tree = dts_b()
    print(f"dts-b has the nodes {[node['hidden'] for node in tree.model.settings['nodes']]} of hidden units.")
    print("The peers are handed a ready window, and run no checks and no filter.\n")
    with tempfile.TemporaryDirectory() as folder:
        time_on_host(tree, Path(folder))
        if shutil.which(CORTEX.compiler[0]) and shutil.which(CORTEX.emulator[0]):
            count_on_cortex(tree, Path(folder))
        else:
            print("skipped the Cortex-M4F: `make test-cortex` installs its compiler and emulator")


if __name__ == "__main__":
    main()
