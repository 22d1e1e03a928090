"""Running tasks on a Dask cluster, in place of this machine's cores.

Tasks and results travel as bytes. So Dask never takes a tuple for a task of its own, the scheduler does not need this
package, and a worker's code is checked before it unpacks anything.
"""

import concurrent.futures
import contextlib
import importlib
import itertools
import pickle
import threading
import time
import traceback
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import Any

from threadpoolctl import threadpool_limits

from mse.errors import InputError, RunError, WorkerLost
from mse.files import source_digest
from mse.progress import say

_SECONDS_TO_CONNECT, _SECONDS_FOR_WORKERS, _SECONDS_FOR_TRANSFER, _SECONDS_BETWEEN_LINES = 5, 600, 600, 30
_CURRENT: "ContextVar[_Cluster | None]" = ContextVar("cluster", default=None)
_ONE_AT_A_TIME = threading.Lock()
"""Users' rules may not be safe in threads, and BLAS's limit belongs to the whole process."""


@contextlib.contextmanager
def connected(address: str | None) -> Iterator[None]:
    """Within it, `workers.in_order` sends its tasks to the scheduler at `address`, if there is one."""
    if address is None:
        yield
        return
    with contextlib.closing(_connect(address)) as client:
        cluster = _Cluster(client, address)
        cluster.check()
        token = _CURRENT.set(cluster)
        try:
            yield
        finally:
            _CURRENT.reset(token)


def is_connected() -> bool:
    return _CURRENT.get() is not None


def in_order(function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
    """The result of each task, from the connected cluster. Dask redoes the tasks of a worker that is lost."""
    cluster = _CURRENT.get()
    assert cluster is not None
    waiting = enumerate(tasks)
    running: deque[Any] = deque()
    try:
        while True:
            # Only a few tasks run ahead, so that results cannot fill the memory. Workers come and go, so count again.
            room = 2 * max(sum(cluster.threads().values()), 1) - len(running)
            running.extend(cluster.submit(function, task, n) for n, task in itertools.islice(waiting, max(room, 0)))
            if not running:
                return
            result = cluster.result(running[0])
            running.popleft().release()
            yield result
    finally:
        for future in running:
            future.release()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError('A scheduler needs Dask. Install it with: pip install "dask[distributed]"') from error
    if not isinstance(address, str) or not address.rpartition(":")[2].isdecimal() or ":" not in address:
        raise InputError(f"'{address}' is not a scheduler's address. Write it as tcp://HOST:PORT.")
    try:
        return Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"'{address}' cannot be used ({error}). Write it as tcp://HOST:PORT.") from error
    except OSError as error:
        raise RunError(
            f"No Dask scheduler answered at {address} within {_SECONDS_TO_CONNECT} s. Check that it is running, "
            "and that this is the address it printed."
        ) from error


class _Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address, self._code, self._entry = client, address, code_digest(), _entry()

    def check(self) -> None:
        """Refuse unfit workers before any work is done. Those that join later are checked by their first task."""
        threads = self._wait_for_workers()
        with self._reaching():
            answers = self._client.run(self._entry, self._code, on_error="ignore")
        for worker, answer in sorted(answers.items()):
            _refuse_unfit(answer, f"The worker {worker}")
        say(f"Using {len(threads)} {'workers' if len(threads) > 1 else 'worker'} of the scheduler at {self._address}.")
        if max(threads.values()) > 1:
            say("Notice: a worker runs one task at a time. To use all its cores: --nworkers CORES --nthreads 1")

    def threads(self) -> dict[str, int]:
        """By worker."""
        with self._reaching():
            return self._client.nthreads()

    def submit(self, function: Callable[[Any], Any], task: Any, position: int) -> Any:
        import cloudpickle  # type: ignore[import-untyped]

        try:
            packed = cloudpickle.dumps((function, task))
        except (pickle.PicklingError, TypeError) as error:
            raise RunError(
                f"The work cannot be sent to the cluster ({error}). If a rule is a function that uses an open file "
                "or the like, move it to a rule file."
            ) from error
        with self._reaching(), warnings.catch_warnings():
            # Dask's remedy, to scatter the data, would lose them with the worker that held them.
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(self._entry, self._code, packed, pure=False, priority=-position)

    def result(self, future: Any) -> Any:
        answer = None
        while answer is None:
            with self._reaching(), contextlib.suppress(TimeoutError):
                answer = future.result(timeout=_SECONDS_FOR_TRANSFER if future.done() else 1)
            if answer is None:
                self._wait_for_workers()
        _refuse_unfit(answer, "A worker that joined during the run")
        result, error, cause = pickle.loads(answer)
        if error is not None:
            raise error from cause
        return result

    def _wait_for_workers(self) -> dict[str, int]:
        started, lines = time.monotonic(), 0
        while not (threads := self.threads()):
            waited = time.monotonic() - started
            if waited >= _SECONDS_FOR_WORKERS:
                raise WorkerLost(
                    f"The scheduler at {self._address} had no workers for {_SECONDS_FOR_WORKERS} s. Start some with "
                    f"`dask worker {self._address} --nthreads 1`, or run again when their jobs have left the queue."
                )
            if waited >= lines * _SECONDS_BETWEEN_LINES:
                say(f"Waiting for a worker to join {self._address}: {waited:.0f} s of at most {_SECONDS_FOR_WORKERS} s")
                lines += 1
            time.sleep(0.2)
        return threads

    @contextlib.contextmanager
    def _reaching(self) -> Iterator[None]:
        """Puts Dask's failures in the user's terms. An OSError let through would be blamed on the results file."""
        from distributed import KilledWorker

        lost = WorkerLost(f"The connection to the scheduler at {self._address} was lost. See its log, and run again.")
        if self._client.status != "running":
            raise lost
        try:
            yield
        except KilledWorker as error:
            raise WorkerLost(
                "One task was running on several workers as each of them died, perhaps for lack of memory or time. "
                "See the workers' logs, and give them more."
            ) from error
        except (OSError, concurrent.futures.CancelledError) as error:
            raise lost from error


def _refuse_unfit(answer: bytes | str, worker: str) -> None:
    if isinstance(answer, str):
        raise WorkerLost(f"{worker} {answer}. Install the same fishery-mse there as here, and restart the workers.")


def _entry() -> Callable[..., bytes | str]:
    """What a worker is asked to call. It gives the packed outcome, or as text the reason why the worker is unfit.

    An inner function is sent whole and not by name, so it runs even where this package is missing.
    """

    def fishery_mse(code: str, packed: bytes | None = None) -> bytes | str:
        import importlib
        import socket

        try:
            there = importlib.import_module("mse.workers.cluster")
            found = there.code_digest()
        except Exception as error:
            return f"(on {socket.gethostname()}) cannot import fishery-mse: {error}"
        if found != code:
            return f"(on {socket.gethostname()}) has other code than this machine: its digest is {found}, not {code}"
        return b"" if packed is None else there.work(packed)

    return fishery_mse


def code_digest() -> str:
    return source_digest("mse", "procedures", "operating_models")


def work(packed: bytes) -> bytes:
    """On a worker: a task's result, its error, and the cause of that."""
    import cloudpickle

    # The limit reaches only libraries that are loaded, and SciPy has a BLAS of its own.
    importlib.import_module("scipy.linalg")
    with _ONE_AT_A_TIME:
        try:
            function, task = pickle.loads(packed)
            with threadpool_limits(1):
                return cloudpickle.dumps((function(task), None, None))
        except (ImportError, OSError) as error:
            lacking = RunError(
                f"A worker lacks something that the work needs ({type(error).__name__}: {error}). Rule files are sent "
                "to the workers, but the modules that they import and the files that they read are not."
            )
            return cloudpickle.dumps((None, lacking, _portable(error)))
        except Exception as error:
            return cloudpickle.dumps((None, _portable(error), error.__cause__ and _portable(error.__cause__)))


def _portable(error: BaseException) -> BaseException:
    """The error with its traceback as a note, or a stand-in if it would not survive the journey."""
    import cloudpickle

    trace = "".join(traceback.format_tb(error.__traceback__))
    # Dask has errors pickled with their causes, and one cause that cannot travel must not take the error with it.
    try:
        kind, arguments, *state = pickle.loads(cloudpickle.dumps(error.__reduce__()))
        copy = kind(*arguments)
        copy.__setstate__(state[0] if state else None)
    except Exception:
        copy = RunError(f"{type(error).__name__}: {error}")
    copy.add_note(f"On the worker:\n{trace}")
    return copy
