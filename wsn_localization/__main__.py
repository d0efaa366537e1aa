"""`python -m wsn_localization` is `wsn-loc`."""

import sys

from wsn_localization.cli.main import main

sys.exit(main())
