"""The systemd service: its text, and the steps that make it start at boot."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

from locomode_device.home.paths import CONFIG_NAME, FIRMWARE_NAME, UNIT_NAME, is_root

# Below the kernel's interrupt threads, at 50.
PRIORITY = 40
OWN_USER = "locomode"
UNITS_FOLDER = Path("/etc/systemd/system")
_DEVICE_GROUPS = ("dialout", "spi", "i2c", "gpio", "bluetooth")
_UNIT = """\
[Unit]
Description=locomode: streams the wearer's locomotion mode
After=bluetooth.service
RequiresMountsFor={home}
AssertPathExists={config}
StartLimitIntervalSec=0

[Service]
Type=notify
ExecStart={command}
User={user}
SupplementaryGroups={groups}
NoNewPrivileges=yes
WatchdogSec=2
Restart=on-failure
RestartSec=1
# The first start after a new firmware may have to build the engine "c".
TimeoutStartSec=10min
TimeoutStopSec=15
# The daemon takes SCHED_FIFO itself, once its slow start-up is over.
LimitRTPRIO={priority}
LimitMEMLOCK=infinity

[Install]
WantedBy=multi-user.target
"""


def unit_text(home: Path) -> str:
    import grp  # Windows has neither module, and imports this file to flash a board
    import pwd

    command = [sys.executable, home / FIRMWARE_NAME, "run", "--home", home, "--priority", PRIORITY]
    existing = {group.gr_name for group in grp.getgrall()}
    return _UNIT.format(
        home=_quoted(home),
        config=str(home / CONFIG_NAME).replace("%", "%%"),
        command=" ".join(_quoted(word).replace("$", "$$") for word in command),
        user=OWN_USER if is_root() else pwd.getpwuid(os.getuid()).pw_name,
        groups=" ".join(group for group in _DEVICE_GROUPS if group in existing),
        priority=PRIORITY,
    )


def enabling_script(home: Path) -> str:
    """Shell commands, for root, that enable the service at boot.

    They start and restart nothing, since somebody may be walking.
    """
    steps = []
    if is_root():
        folder = shlex.quote(str(home))
        steps += [
            f"(id {OWN_USER} >/dev/null 2>&1 || useradd --system --user-group {OWN_USER})",
            # The service may add files there, but not replace those that root will run.
            f"chgrp {OWN_USER} {folder} && chmod 1775 {folder}",
        ]
    # A power cut during a plain copy leaves an empty unit, and systemd takes that for a masked service.
    unit, staged = UNITS_FOLDER / UNIT_NAME, UNITS_FOLDER / f".{UNIT_NAME}.new"
    steps += [f"install -m 644 {shlex.quote(str(home / UNIT_NAME))} {staged}", "sync", f"mv {staged} {unit}"]
    return " && ".join([*steps, "systemctl daemon-reload", "systemctl -q enable locomode", "sync"])


def enable(home: Path) -> bool:
    """Enables the service, and returns whether that worked. It needs systemd, and root or `sudo -n`."""
    if not runs_systemd():
        return False
    command = [*([] if is_root() else ["sudo", "-n"]), "sh", "-c", enabling_script(home)]
    try:
        return subprocess.run(command, input=b"", capture_output=True).returncode == 0
    except OSError:
        return False


def serves_another_home(home: Path) -> bool:
    try:
        text = (unit := UNITS_FOLDER / UNIT_NAME).read_text()
    except OSError:
        return False
    # An empty file is what a power cut leaves. A link to /dev/null is a mask that somebody has chosen.
    return f"RequiresMountsFor={_quoted(home)}\n" not in text if text else unit.is_symlink()


def runs_systemd() -> bool:
    return Path("/run/systemd/system").is_dir()


def _quoted(word: object) -> str:
    return '"{}"'.format(str(word).replace("\\", "\\\\").replace('"', '\\"').replace("%", "%%"))
