"""Solving on a farm."""

from __future__ import annotations

import os
from collections.abc import Callable, Generator, Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _native
from ._convert import instance_of, problems_of
from ._instance import Instance, warn
from ._native import FarmError
from ._options import Keywords, Options
from ._progress import Progress, Watcher
from ._result import Interrupted, Result
from ._solve import gather, native_of

if TYPE_CHECKING:
    from typing_extensions import Unpack

ENDED = ("done", "cancelled", "failed")
# How long the coordinator is waited for when a job is cancelled because its caller has given up.
CANCEL_SECONDS = 3.0


class Farm:
    """A coordinator's client. Its calls carry on while the coordinator restarts.

    The arguments are the command line's flags, with the same defaults and TSPFARM_ variables. It holds no
    connection, so threads and processes may share it.
    """

    def __init__(
        self,
        coordinator: str | None = None,
        *,
        address_file: str | os.PathLike[str] | None = None,
        credentials: str | os.PathLike[str] | None = None,
        token_file: str | os.PathLike[str] | None = None,
        tls_ca: str | os.PathLike[str] | None = None,
        tls_name: str | None = None,
        tls_cert: str | os.PathLike[str] | None = None,
        tls_key: str | os.PathLike[str] | None = None,
        reconnect_timeout: float | None = None,
    ) -> None:
        given = {"coordinator": coordinator, "address_file": address_file, "credentials": credentials}
        given |= {
            "token_file": token_file,
            "tls_ca": tls_ca,
            "tls_name": tls_name,
            "tls_cert": tls_cert,
            "tls_key": tls_key,
        }
        self._access: dict[str, object] = {"reconnect_timeout": reconnect_timeout}
        for key, value in given.items():
            self._access[key] = os.environ.get(f"TSPFARM_{key.upper()}") or None if value is None else os.fspath(value)
        if address_file is not None and coordinator is None:
            self._access["coordinator"] = None
        self._connect()

    def _connect(self, **changes: object) -> _native.Connection:
        return _native.Connection(self._access | changes)

    def solve(self, points: Any = None, *, matrix: Any = None, **options: Unpack[Options]) -> Result:
        """As `tspfarm.solve`, on the farm's workers. Ctrl-C cancels the job."""
        job = self.submit(points, matrix=matrix, **options)
        try:
            with job._cancelled_on_failure():
                return job.result(progress=options.get("progress"))
        except KeyboardInterrupt:
            result = None
            with suppress(FarmError, ValueError):
                result = job._best(self._connect(reconnect_timeout=CANCEL_SECONDS))
            raise Interrupted(result) from None
        except StopIteration:
            return job.result()

    def solve_many(self, batch: Any = None, *, matrices: Any = None, **options: Unpack[Options]) -> list[Result]:
        """As `tspfarm.solve_many`, on the farm's workers. Ctrl-C cancels the job."""
        job = self.submit_many(batch, matrices=matrices, **options)
        with job._cancelled_on_failure():
            results = gather(job.results(progress=options.get("progress")))
        if len(results) < (job._known.total() or 0):
            job.cancel()
        return results

    def submit(
        self, points: Any = None, *, matrix: Any = None, request_id: str | None = None, **options: Unpack[Options]
    ) -> Job:
        """Starts a job, and returns once it is on disk. Submissions with one `request_id` are one job."""
        keywords = Keywords(options)
        instance = instance_of(points, matrix, keywords)
        job = Job(self, self._connect().submit(instance._native, keywords.search, request_id))
        job._instance, job._time_limit = instance, keywords.time_limit
        return job

    def submit_many(
        self, batch: Any = None, *, matrices: Any = None, request_id: str | None = None, **options: Unpack[Options]
    ) -> Job:
        """The same for a batch, which is one job. Workers begin while the rest of it is being sent."""
        keywords, labels = Keywords(options), {}
        problems, source = problems_of(batch, matrices, keywords), matrices if batch is None else batch

        def natives() -> Iterator[_native.Instance | str]:
            for index, problem in enumerate(problems):
                if isinstance(problem, Instance) and problem._labels is not None:
                    labels[index] = problem._labels
                yield native_of(problem)

        name = Path(source).stem if isinstance(source, str | os.PathLike) else "batch"
        job = Job(self, self._connect().submit_batch(natives(), name, keywords.search, request_id))
        job._labels = labels
        return job

    def job(self, id: int) -> Job:
        """The job with this id, whoever submitted it."""
        if not 0 < id < 2**64:
            raise ValueError(f"there is no job {id}")
        return Job(self, self._connect().job(id))

    def jobs(self) -> list[Job]:
        """All jobs, oldest first."""
        return [Job(self, job) for job in self._connect().jobs()]

    def __repr__(self) -> str:
        return f"<tspfarm.Farm at {self._access['coordinator'] or self._access['address_file'] or 'this machine'}>"


def _progress_of(job: _native.Job) -> Progress:
    return Progress(job.length(), job.lower_bound(), job.done(), job.total(), job.seconds())


class Job:
    """A job on a farm. It goes on whatever becomes of this process, and `Farm.job(id)` finds it again."""

    def __init__(self, farm: Farm, known: _native.Job) -> None:
        self._farm, self._known = farm, known
        self._instance: Instance | None = None
        self._time_limit: float | None = None
        # The farm knows labels only as text.
        self._labels: dict[int, Sequence[Hashable]] = {}
        self.id: int = known.id()
        self.name: str = known.name()
        self.is_batch: bool = known.is_batch()

    def state(self) -> str:
        """Asks for its state: "restarting" or "finishing" while it runs, and then "done", "cancelled" or "failed"."""
        return self._farm._connect().job(self.id).state()

    def progress(self) -> Progress:
        """Asks how it stands."""
        return _progress_of(self._farm._connect().job(self.id))

    def result(self, *, wait: bool = True, progress: bool | Callable[[Progress], object] | None = None) -> Result:
        """Waits for the job and gives its tour; or without `wait`, the best so far. Ctrl-C only ends the waiting."""
        if self.is_batch:
            raise TypeError(f"job {self.id} is a batch; use results()")
        connection = self._farm._connect()
        if wait:
            with self._watching(progress) as look:
                ended = connection.watch(self._known, look)
            if ended.state() == "failed" and ended.length() is not None:
                if (best := self._best(connection))._is_late:
                    return best
                raise FarmError(f"job {self.id} failed: {ended.error()}")
        return self._best(connection)

    def _best(self, connection: _native.Connection) -> Result:
        self._instance = self._instance or Instance(connection.instance(self.id))
        return Result(self._instance, connection.answer(self.id, self._instance._native))._checked()

    def results(self, *, progress: bool | Callable[[Progress], object] | None = None) -> Generator[Result, None, None]:
        """Yields a batch's results in the input's order, as they come. Memory does not grow with their number."""
        if not self.is_batch:
            raise TypeError(f"job {self.id} is no batch; use result()")
        connection, index = self._farm._connect(), 0
        with self._watching(progress) as look, suppress(StopIteration):
            while True:
                job, answers = connection.answers(self._known, index)
                for native, answer in answers:
                    yield Result(None if native is None else Instance(native, self._labels.get(index)), answer)
                    index += 1
                look(job)
                if not answers and job.state() in ENDED:
                    return

    @contextmanager
    def _watching(
        self, progress: bool | Callable[[Progress], object] | None
    ) -> Iterator[Callable[[_native.Job], None]]:
        waiting = ["no workers are connected that can run the job; waiting. Start one with `tspfarm worker`"]

        def look(job: _native.Job) -> None:
            if waiting and job.workers() == 0 and job.state() not in ENDED:
                warn([waiting.pop()], RuntimeWarning)
            watcher.show(_progress_of(job))

        with Watcher(progress, self._time_limit) as watcher:
            yield look

    @contextmanager
    def _cancelled_on_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            with suppress(FarmError):
                self._farm._connect(reconnect_timeout=CANCEL_SECONDS).cancel(self.id)
            raise

    def stop(self) -> None:
        """Ends the restarts, and lets the best so far be finished."""
        self._farm._connect().stop(self.id)

    def cancel(self) -> None:
        """Ends the job at once. What it has found stays."""
        self._farm._connect().cancel(self.id)

    def delete(self) -> None:
        """Removes an ended job from the coordinator's disk."""
        self._farm._connect().delete(self.id)

    def __repr__(self) -> str:
        return f"<tspfarm.Job {self.id}: {self.name!r}>"
