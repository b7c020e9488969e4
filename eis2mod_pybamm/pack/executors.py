"""Running numbered cases on local cores or on a Dask cluster. Results come as they finish."""

import concurrent.futures
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack
from itertools import islice
from typing import Any, TypeVar

from eis2mod_pybamm._errors import Eis2modError

_Plan = TypeVar("_Plan")
_Result = TypeVar("_Result")

_QUEUED_ON_DASK = 2000
# A lost connection, or a cluster that lacks this package.
_CLUSTER_ERRORS = (OSError, concurrent.futures.CancelledError, ImportError, RuntimeError)


def on_threads(
    work: Callable[[_Plan, int], _Result], plan: _Plan, cases: Sequence[int], workers: int
) -> Generator[tuple[int, _Result]]:
    """The stepper releases the GIL, so threads fill the cores, and scripts need no main guard."""
    waiting = iter(cases)
    with concurrent.futures.ThreadPoolExecutor(workers) as pool:
        running = {pool.submit(work, plan, case): case for case in islice(waiting, workers)}
        while running:
            finished, _ = concurrent.futures.wait(running, return_when="FIRST_COMPLETED")
            for future in finished:
                yield running.pop(future), future.result()
                running |= {pool.submit(work, plan, case): case for case in islice(waiting, 1)}


def on_dask(
    work: Callable[[_Plan, int], _Result], plan: _Plan, cases: Sequence[int], scheduler: Any
) -> Generator[tuple[int, _Result]]:
    """`scheduler` is an address or a client. Dask runs a lost worker's cases again."""
    try:
        import distributed
    except ImportError as error:
        raise Eis2modError("A scheduler needs Dask: pip install 'eis2mod-pybamm[dask]'.") from error
    if not cases:
        return
    with ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, distributed.Client):
            try:
                client = stack.enter_context(distributed.Client(scheduler, set_as_default=False))
            except (OSError, ValueError, TypeError) as error:
                raise Eis2modError(
                    f"Cannot reach the Dask scheduler {scheduler}: {error}"
                ) from error
        # A task, not scattered data: the scheduler can make it again when its worker is lost.
        shared = client.submit(_Shared(plan).get, pure=False)
        waiting, running = iter(cases), {}
        finishing = distributed.as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for case in islice(waiting, count):
                future = client.submit(work, shared, case, pure=False)
                running[future] = case
                finishing.add(future)

        try:
            submit(_QUEUED_ON_DASK)
            for future in finishing:
                yield running.pop(future), future.result()
                submit(1)
        except (*_CLUSTER_ERRORS, distributed.KilledWorker) as error:
            raise Eis2modError(
                f"The Dask cluster failed: {error} With a checkpoint, the study goes on from its "
                "finished cases when it is run again."
            ) from error
        finally:
            for future in running:
                future.release()


class _Shared:
    """Hides a value from Dask, which would otherwise take a dataclass apart."""

    def __init__(self, value: object) -> None:
        self._value = value

    def get(self) -> object:
        return self._value
