import sys

from locomode_host.cli import main

sys.exit(main())
