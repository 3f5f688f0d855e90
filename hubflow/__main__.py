"""`python -m hubflow` is the `hubflow` command."""

import sys

from hubflow.cli import main

sys.exit(main())
