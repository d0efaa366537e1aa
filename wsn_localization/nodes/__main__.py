"""`python -m wsn_localization.nodes NAME` starts one node."""

import sys

from wsn_localization.nodes.main import main

sys.exit(main())
