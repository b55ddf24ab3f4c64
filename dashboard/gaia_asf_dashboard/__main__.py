import sys

from gaia_asf_dashboard.cli import main

sys.exit(main())
