"""Who may import what. The board has only what Debian ships, and loads a driver's library on first use."""

import ast
import graphlib
import math
import sys
from collections import Counter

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
        "Stride",
    ]
    assert [getattr(locomode_device, name).__name__ for name in locomode_device.__all__] == promised


# Each package's folders from the bottom up. A folder may import those in earlier rows, and no other.
LAYERS = {
    "shared/locomode_shared": [{"files"}, {"models", "recordings", "wire"}, {"scoring"}],
    "device/locomode_device": [
        {"ros"},
        {"recognition", "sensors", "outputs"},
        {"sampling", "learning", "home", "opensourceleg"},
        {"mounting", "recording", "provision"},
        {"daemon"},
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
    "tools": [
        {"accuracy", "arm", "board", "reproduction", "soak"},
        {"benchmarks", "faults", "models"},
        {"microcontroller"},
    ],
}
PACKAGES = [*LAYERS, "host/locomode"]
# The other loose files lie below every folder.
ENTRY_POINTS = {"__init__", "__main__", "cli", "command_line"}
MAX_LOOSE_FILES, MAX_MODULES = 8, 12


def own_imports(root):
    """Each import within a package, as two paths of names below `root`: the importer, and the imported."""
    for path in root.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{path} has a relative import"
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for package, *names in (f"{prefix}{alias.name}".split(".") for alias in node.names):
                    if package == root.name and names:
                        yield path.relative_to(root).with_suffix("").parts, names


def part_of(folder, name):
    """A folder's parts are its subfolders, its entry points, and all its other modules together."""
    if (folder / name).is_dir() or name in ENTRY_POINTS:
        return folder / name
    return folder / ("*" if (folder / f"{name}.py").exists() else "__init__")


def require_no_cycle(root):
    graph = graphlib.TopologicalSorter()
    for importer, imported in own_imports(root):
        # An import counts in the folder where the two paths separate.
        for depth, (own, other) in enumerate(zip(importer, imported, strict=False)):
            folder = root.joinpath(*importer[:depth])
            if part_of(folder, own) != part_of(folder, other):
                graph.add(part_of(folder, own), part_of(folder, other))
            if own != other:
                break
    graph.prepare()


@pytest.mark.parametrize("package", LAYERS)
def test_imports_between_folders_go_one_way(package):
    root = ROOT / package
    height = {folder: row for row, folders in enumerate(LAYERS[package], 1) for folder in folders}
    assert height.keys() == {path.parent.name for path in root.glob("*/*.py")}
    height |= dict.fromkeys(ENTRY_POINTS, math.inf)
    wrong_way = [
        f"{'/'.join(importer)} imports {imported}"
        for importer, (imported, *_) in own_imports(root)
        if (own := importer[0]) not in ENTRY_POINTS
        if imported != own and imported in height and height[imported] >= height.get(own, 0)
    ]
    assert not wrong_way


@pytest.mark.parametrize("package", PACKAGES)
def test_imports_go_one_way_at_every_depth(package):
    require_no_cycle(ROOT / package)


@pytest.mark.parametrize(
    "edges",
    [
        {"a/b/one": "a.c.two", "a/c/two": "a.d.three", "a/d/three": "a.b.four"},
        {"a/top": "a.b.middle", "a/b/middle": "a.bottom", "a/bottom": "a.c.other"},
    ],
    ids=["between subfolders", "between a subfolder and the loose modules"],
)
def test_a_cycle_is_found(tmp_path, edges):
    for module, imported in edges.items():
        (path := tmp_path / f"package/{module}.py").parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"from package.{imported} import name")
    with pytest.raises(graphlib.CycleError):
        require_no_cycle(tmp_path / "package")


@pytest.mark.parametrize("package", PACKAGES)
def test_no_folder_lists_more_than_a_dozen_modules(package):
    modules = Counter(path.parent for path in (ROOT / package).rglob("*.py") if path.stem != "__init__")
    assert not [folder for folder in modules if modules[folder] > MAX_MODULES and folder.name != "commands"]


@pytest.mark.parametrize("package", LAYERS)
def test_a_listing_shows_the_design(package):
    assert sum(path.is_file() for path in (ROOT / package).iterdir()) <= MAX_LOOSE_FILES
    for folder in {path.parent for path in (ROOT / package).rglob("*.py")}:
        assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text())), folder
