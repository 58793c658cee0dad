"""Who may import what. The board has only what Debian ships, and loads a driver's library on first use."""

import ast
import math
import sys

import pytest

import locomode_device
from support import ROOT

DRIVER_LIBRARIES = {
    "sensors/buses/spi.py": {"spidev"},
    "sensors/buses/i2c.py": {"smbus2"},
    "sensors/ports/serial_port.py": {"serial"},
    "sensors/ports/ble_port.py": {"bleak"},
    "recognition/networks/published/deep.py": {"onnxruntime"},
    "outputs/can_link.py": {"can"},
    "ros/node.py": {"rclpy"},
    "sensors/ros2_topic.py": {"rclpy", "sensor_msgs"},
    "outputs/ros2_link.py": {"rclpy", "std_msgs"},
    "outputs/uart_link.py": {"serial"},
}
SHARED = {*sys.stdlib_module_names, "numpy", "locomode_shared"}


def imports(node, deferred=False):
    """Each imported package, and whether that happens inside a function."""
    if isinstance(node, ast.Import):
        yield from ((alias.name.partition(".")[0], deferred) for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield (node.module or "").partition(".")[0], deferred
    for child in ast.iter_child_nodes(node):
        yield from imports(child, deferred or isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef))


@pytest.mark.parametrize(
    ("package", "allowed"),
    [("shared/locomode_shared", SHARED), ("device/locomode_device", SHARED | {"locomode_device"})],
)
def test_each_side_imports_only_what_it_may(package, allowed):
    found = {
        (path.relative_to(ROOT / package).as_posix(), name, deferred)
        for path in (ROOT / package).rglob("*.py")
        for name, deferred in imports(ast.parse(path.read_text()))
    }
    assert "numpy" in {name for _, name, _ in found}
    assert not {
        (file, name)
        for file, name, deferred in found
        if name not in allowed and not (deferred and name in DRIVER_LIBRARIES.get(file, ()))
    }


def test_the_public_names_are_all_there():
    promised = [
        "Decision",
        "Gait",
        "LocomodeError",
        "OpenSourceLegRecognizer",
        "Reading",
        "Receiver",
        "Recognizer",
        "Status",
    ]
    assert [getattr(locomode_device, name).__name__ for name in locomode_device.__all__] == promised


# Each package's folders from the bottom up. A folder may import those in earlier rows, and no other.
LAYERS = {
    "shared/locomode_shared": [{"files"}, {"models", "recordings", "wire"}],
    "device/locomode_device": [
        {"ros"},
        {"recognition", "sensors", "outputs"},
        {"sampling", "learning", "home", "opensourceleg"},
        {"mounting", "recording", "daemon", "provision"},
        {"diagnostics"},
        {"commands"},
    ],
    "host/locomode_host": [
        {"scoring", "training", "simulation", "emulators", "flashing", "monitoring", "c_export"},
        {"recordings", "demo"},
        {"comparison"},
        {"reports"},
        {"viewer"},
        {"commands"},
    ],
    "tools": [{"accuracy", "arm", "board", "reproduction", "soak"}, {"benchmarks"}, {"microcontroller"}],
}
# The other loose files lie below every folder.
ENTRY_POINTS = {"__init__", "__main__", "cli", "command_line"}
MAX_LOOSE_FILES = 8


def own_parts_imported(path, package_name):
    """The folders and loose files of its own package that a file imports."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = [f"{prefix}{alias.name}".split(".") for alias in node.names]
            yield from (name[1] for name in names if name[0] == package_name and len(name) > 1)


@pytest.mark.parametrize("package", LAYERS)
def test_imports_between_folders_go_one_way(package):
    root = ROOT / package
    height = {folder: row for row, folders in enumerate(LAYERS[package], 1) for folder in folders}
    assert height.keys() == {path.parent.name for path in root.glob("*/*.py")}
    height |= dict.fromkeys(ENTRY_POINTS, math.inf)
    wrong_way = [
        f"{path.relative_to(root)} imports {imported}"
        for path in root.rglob("*.py")
        if (own := path.relative_to(root).parts[0].removesuffix(".py")) not in ENTRY_POINTS
        for imported in own_parts_imported(path, root.name)
        if imported != own and imported in height and height[imported] >= height.get(own, 0)
    ]
    assert not wrong_way


@pytest.mark.parametrize("package", LAYERS)
def test_a_listing_shows_the_design(package):
    assert sum(path.is_file() for path in (ROOT / package).iterdir()) <= MAX_LOOSE_FILES
    for folder in {path.parent for path in (ROOT / package).rglob("*.py")}:
        assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text())), folder
