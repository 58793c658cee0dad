"""`locomode view`"""

import argparse
import contextlib
import logging
import threading
from pathlib import Path
from typing import TYPE_CHECKING

from locomode_host.commands import options
from locomode_shared.command_line import CommandLine, add_engine, bounded
from locomode_shared.errors import LocomodeError

if TYPE_CHECKING:
    from locomode_host.viewer.workspace import Trial, Workspace

log = logging.getLogger(__name__)


def register(commands: CommandLine) -> None:
    parser = commands.add(
        "view", "look at recordings in the browser, and label them with the mouse", "walk.csv --model shank"
    )
    parser.add_argument(
        "recordings", type=Path, nargs="+", metavar="RECORDING", help="CSV files, or folders of them"
    )
    parser.add_argument("--model", type=Path, metavar="MODEL", help="also show this model's decisions")
    options.add_calibrated(parser)
    add_engine(parser)
    parser.add_argument(
        "--video",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="a video of the trial; with several recordings, repeat it for each, in their order",
    )
    parser.add_argument(
        "--offset",
        type=options.video_offset,
        action="append",
        default=[],
        metavar="SECONDS",
        help=options.VIDEO_OFFSET_HELP,
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the page's address")
    parser.add_argument(
        "--port", type=bounded(int, 1024, 65535), default=0, metavar="N", help="default: any free port"
    )
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    from locomode_host.viewer.routes import page_files
    from locomode_host.viewer.server import ViewServer

    page_files()  # fails early without bokeh
    workspace = _workspace(arguments)
    server = ViewServer(workspace, arguments.port)
    with contextlib.closing(workspace), server, contextlib.suppress(KeyboardInterrupt):
        print(server.address, flush=True)
        log.info("The page is at the address above, on this computer only. Stop with Ctrl-C.")
        if not arguments.no_browser:
            # Some browsers keep their caller waiting until they are closed.
            threading.Thread(target=_open_browser, args=[server.address], daemon=True).start()
        server.serve_forever()


def _workspace(arguments: argparse.Namespace) -> "Workspace":
    from locomode_device.recognition.model_loader import load_model
    from locomode_device.recognition.recognizer import Recognizer
    from locomode_host.scoring.model_fit import placed_on
    from locomode_host.viewer.workspace import Workspace

    trials, model = _trials(arguments), load_model(arguments.model).model if arguments.model else None
    workspace = Workspace(
        trials, model, arguments.model.name if model else "", arguments.calibrated, arguments.engine
    )
    if model:
        Recognizer(model, engine=arguments.engine)  # fails here, and not on the page
    # A mistake in the only recording is reported here. Among several, the page reports it for that one.
    if len(trials) == 1:
        recording = workspace.open(0).editor.recording
        if model:
            recording.samples(placed_on(model, recording).channels)
    return workspace


def _trials(arguments: argparse.Namespace) -> list["Trial"]:
    from itertools import zip_longest

    from locomode_host.viewer.videos import require_video
    from locomode_host.viewer.workspace import Trial
    from locomode_shared.recordings.folders import find_recordings

    paths, videos, offsets = find_recordings(arguments.recordings), arguments.video, arguments.offset
    if videos and len(videos) != len(paths):
        raise LocomodeError(
            f"--video is given {len(videos)} times for {len(paths)} recordings; "
            "give one for each recording, or open the videos on the page"
        )
    if offsets and len(offsets) != len(videos):
        raise LocomodeError("--offset belongs to a video; give one for each --video, or set them on the page")
    for video in videos:
        require_video(video)
    return [Trial(*named) for named in zip_longest(paths, videos, offsets)]


def _open_browser(address: str) -> None:
    import webbrowser

    if not webbrowser.open(address):
        log.warning("no browser could be started; open the address yourself")
