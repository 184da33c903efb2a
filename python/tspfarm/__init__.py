"""Short tours for the travelling salesman problem, on this machine or on a farm.

>>> import tspfarm
>>> result = tspfarm.solve([(0, 0), (3, 4), (3, 0), (0, 4)])
>>> result.tour.tolist(), result.length, result.optimal
([0, 2, 1, 3], 14.0, True)

`solve` takes one instance, and `solve_many` a batch. A `Farm` has the same calls. `Options` lists their keywords.
"""

from pkgutil import extend_path as _extend_path

from ._farm import Farm, Job
from ._instance import InputWarning, Instance
from ._native import VERSION as __version__
from ._native import FarmError
from ._options import Options, ReadOptions
from ._progress import Progress
from ._read import read
from ._result import Interrupted, NoTourError, Result
from ._schedule import Schedule, Visit
from ._solve import solve, solve_each, solve_many

__all__ = [
    "Farm",
    "FarmError",
    "InputWarning",
    "Instance",
    "Interrupted",
    "Job",
    "NoTourError",
    "Options",
    "Progress",
    "ReadOptions",
    "Result",
    "Schedule",
    "Visit",
    "__version__",
    "read",
    "solve",
    "solve_each",
    "solve_many",
]

# Stubs that a user generates from the gRPC API are `tspfarm.v1`, in a folder that this package would otherwise hide.
__path__ = _extend_path(__path__, __name__)

# Pickles and tracebacks name the package, so that its private modules are free to change.
for _public in (Farm, InputWarning, Instance, Interrupted, Job, NoTourError, Progress, Result, Schedule, Visit):
    _public.__module__ = __name__
