"""``python -m deconv``."""

import sys

from deconv.cli import main

sys.exit(main())
