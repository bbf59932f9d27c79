"""Rosseck measures a train's running resistance and advises its brake point.

Each command is a function here. It takes the command's options as keywords, returns what `--json` prints,
and raises `RosseckError` for bad input. Every name that begins with an underscore is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from _rosseck_fw import VERSION as __version__

from . import _commands
from ._errors import RosseckError

if _TYPE_CHECKING:  # for editors and type checkers
    from . import study as study
    from ._commands.bench import bench as bench
    from ._commands.brake import brake as brake
    from ._commands.collect import collect as collect
    from ._commands.compare import compare as compare
    from ._commands.demo import demo as demo
    from ._commands.deploy import deploy as deploy
    from ._commands.doctor import doctor as doctor
    from ._commands.export import export as export
    from ._commands.fit import fit as fit
    from ._commands.plan import plan as plan
    from ._commands.programme import programme as programme
    from ._commands.publish import publish as publish
    from ._commands.pull import pull as pull
    from ._commands.record import record as record
    from ._commands.replay import replay as replay
    from ._commands.survey import survey as survey

__all__ = ["RosseckError", "__version__"]
__all__ += sorted({command.partition(".")[0] for command in _commands.PURPOSES})


def __getattr__(name: str) -> object:
    if name in _commands.GROUPS:
        return _import_module(f".{name}", __name__)
    if name in __all__:
        return _commands.function_of(name)
    raise AttributeError(f"module 'rosseck' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
