import sys

from locomode_device.cli import main

sys.exit(main())
