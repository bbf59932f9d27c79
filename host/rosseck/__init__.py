"""Rosseck measures a train's running resistance and advises its brake point.

Each command is a function here. It takes the command's options as keywords, returns what `--json` prints,
and raises `RosseckError` for bad input. Every name that begins with an underscore is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from _rosseck_fw import VERSION as __version__

from ._errors import RosseckError

if _TYPE_CHECKING:
    from . import study
    from ._commands.bench import bench, replay
    from ._commands.brake import brake
    from ._commands.collect import collect
    from ._commands.compare import compare
    from ._commands.demo import demo
    from ._commands.deploy import deploy
    from ._commands.doctor import doctor
    from ._commands.export import export
    from ._commands.fit import fit
    from ._commands.plan import plan
    from ._commands.publish import publish
    from ._commands.pull import pull
    from ._commands.record import record

__all__ = [
    "RosseckError",
    "__version__",
    "bench",
    "brake",
    "collect",
    "compare",
    "demo",
    "deploy",
    "doctor",
    "export",
    "fit",
    "plan",
    "publish",
    "pull",
    "record",
    "replay",
    "study",
]
_SHARED_MODULES = {"replay": "bench"}


def __getattr__(name: str) -> object:
    """Commands load when first used, so that the recorder does not wait for numpy."""
    if name not in __all__:
        raise AttributeError(f"module 'rosseck' has no attribute {name!r}")
    if name == "study":
        return _import_module(".study", __name__)
    return getattr(_import_module(f"._commands.{_SHARED_MODULES.get(name, name)}", __name__), name)


def __dir__() -> list[str]:
    return __all__
