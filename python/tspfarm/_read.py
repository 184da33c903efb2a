"""Reading an instance from a file."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from . import _native
from ._instance import Instance, warn
from ._options import ReadOptions, check_names
from ._route import plain_route, with_route

if TYPE_CHECKING:
    from typing_extensions import Unpack


def read(source: Any, **options: Unpack[ReadOptions]) -> Instance:
    """Reads a path or an open file, in any format that the command line takes.

    Raises ValueError if the file is malformed or ambiguous, with the place and any keyword that would settle it.
    """
    check_names(options, ReadOptions.__annotations__)
    plain = plain_route(options)
    return with_route(of_file(source, plain), plain)


def of_file(source: Any, options: dict[str, Any]) -> Instance:
    """The file's instance, whose route is still to be settled."""
    if hasattr(source, "read"):
        content = source.read()
        native, doubts = _native.read_text(content.encode() if isinstance(content, str) else content, "file", options)
    else:
        # Python's own errors name the file.
        with open(os.fspath(source), "rb"):
            native, doubts = _native.read_file(source, options)
    warn(doubts)
    return Instance(native)
