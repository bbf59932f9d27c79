"""Takes the place of the package's `__init__.py`, and gives the joined firmware the names that the bench imports."""

import sys


class Absent:
    """Hardware that is named at import, and that the bench never uses."""

    def __getattr__(self, name):
        return self

    def __call__(self, *_, **__):
        return self


sys.modules["machine"] = sys.modules["rp2"] = Absent()

from .pico import loop as logbook  # noqa: E402

for name in ("bench", "journal", "link", "logbook", "reading", "station"):
    sys.modules[__name__ + "." + name] = logbook
