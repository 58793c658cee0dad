import pytest

from locomode_device import LocomodeError
from locomode_device.home.config import read_config
from locomode_device.outputs import make_link
from locomode_device.sensors import make_sensor
from support import WALK_FILE

CONFIG = 'outputs = ["can:socketcan:can0"]\n[sensors]\nright_shank = "mpu6000:/dev/spidev0.0"\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_flags_replace_the_files_setting_of_their_kind(home, encoding):
    (home / "board.toml").write_text(CONFIG, encoding, newline="\r\n")
    assert read_config(home)[:2] == ({"right_shank": "mpu6000:/dev/spidev0.0"}, ["can:socketcan:can0"])
    assert read_config(home, [], ["-"])[:2] == ({"right_shank": "mpu6000:/dev/spidev0.0"}, ["-"])


def test_the_engine_is_numpy_unless_the_file_or_a_flag_names_another(home):
    assert read_config(home).engine == "numpy"
    (home / "board.toml").write_text('engine = " C"\n' + CONFIG)
    assert (read_config(home).engine, read_config(home, engine_flag="numpy").engine) == ("c", "numpy")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("outputs = can", "not valid TOML.*line 1"),
        ("output = []", "unknown setting output"),
        ("outputs = [1]", "write the outputs like"),
        ('[sensors]\noutputs = ["-"]', "move it above"),
        ('engine = "fast"', 'no engine .* write engine = "numpy" or engine = "c"'),
        ('[sensors]\nEngine = "c"', "move it above"),
        ("record = true", "names a folder"),
        ('record_mb = "5"', "without quotes"),
        ("sensors = 3", r"under \[sensors\]"),
        ('outputs = ["-", "-"]', "twice"),
    ],
)
def test_a_wrong_file_gets_its_cause(home, text, cause):
    (home / "board.toml").write_text(text)
    with pytest.raises(LocomodeError, match=cause):
        read_config(home)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("mpu9000:/dev/x", "unknown; start with one of mpu6000"),
        ("me/walk.csv", "write replay:me/walk.csv"),
        ("mpu6000:spi", "name an SPI device"),
        ("mpu6000:/dev/spidev0.0?axes=y,x,z", "mirror"),
        ("mpu6000:/dev/spidev0.0?axis=x,y,z", "unknown option axis.*axes"),
        ("mpu6000:/dev/spidev0.0?age_limit_ms=5000", "from 20 to 500"),
        (f"replay:{WALK_FILE}", "no channel of trunk"),
    ],
)
def test_a_wrong_source_gets_its_cause(source, cause):
    with pytest.raises(LocomodeError, match=cause):
        make_sensor("trunk", source)


def test_a_plus_in_the_axes_is_a_sign():
    sensor = make_sensor("trunk", "mpu6000:/dev/spidev0.0?axes=-z,+y,+x&age_limit_ms=50")
    assert sensor.mounting.turn([1, 2, 3, 4, 5, 6]) == [-3, 2, 1, -6, 5, 4]
    assert sensor.driver.age_limit_s == 0.05


@pytest.mark.parametrize(
    ("link", "cause"),
    [
        ("can:can0", "interface and a channel"),
        ("uart:", "say where"),
        ("uart:x?id=0x800", "0x7ff"),
        ("usb:x", "unknown"),
    ],
)
def test_a_wrong_link_gets_its_cause(link, cause):
    with pytest.raises(LocomodeError, match=cause):
        make_link(link)
