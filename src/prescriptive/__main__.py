"""`python -m prescriptive`, for an environment that is not activated."""

from prescriptive.cli import main

raise SystemExit(main())
