"""Lend a worker pool to other processes on the same machine.

So a machine has one repair process a core however many tiles it reads, and its last tile has all
of them. Calls and results pass through as bytes.
"""

import math
import pickle
import secrets
import threading
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from itertools import count
from multiprocessing import AuthenticationError
from multiprocessing.connection import Client, Connection, Listener
from typing import Any, NamedTuple, TypeVar

from citymend.model.errors import CitymendError
from citymend.runs.workers import Workers

T = TypeVar("T")

_GONE = "The Dask worker's processes were closed."


class PoolAddress(NamedTuple):
    """A private socket or named pipe, its password, and the size of the pool behind it."""

    name: Any
    key: bytes
    jobs: int


class PoolServer:
    """Serves a pool for as long as this process lives.

    Args:
        on_message: takes what a borrower gives to `SharedWorkers.tell`, on another thread.
    """

    def __init__(self, workers: Workers, on_message: Callable[[Any], None]) -> None:
        self._workers, self._on_message = workers, on_message
        self._borrowers: set[Any] = set()
        key = secrets.token_bytes(32)
        self._listener = Listener(backlog=workers.jobs, authkey=key)
        self.address = PoolAddress(self._listener.address, key, workers.jobs)
        _start(self._accept)

    def _accept(self) -> None:
        while self._workers.usable:
            with suppress(AuthenticationError, EOFError, OSError):
                _start(self._serve, self._listener.accept())

    def _serve(self, connection: Connection) -> None:
        calls: set[Future[bytes]] = set()
        lock = threading.Lock()

        def submit(number: int, call: bytes) -> None:
            calls.add(future := self._workers.submit(_call_and_pickle, _Pickled(call)))
            future.add_done_callback(lambda _: reply(number, future))

        def reply(number: int, future: Future[bytes]) -> None:
            calls.discard(future)
            error = CitymendError(_GONE) if future.cancelled() else future.exception()
            share = math.ceil(self._workers.jobs / max(len(self._borrowers), 1))
            with lock, suppress(OSError):
                connection.send((number, share, error or future.result()))

        self._borrowers.add(connection)
        with suppress(CitymendError, EOFError, OSError):
            while message := connection.recv():
                number, content = message
                self._on_message(content) if number is None else submit(number, content)
        self._borrowers.discard(connection)
        for future in calls.copy():
            future.cancel()
        with lock:
            connection.close()


class SharedWorkers:
    """The borrower's end. It stands in for `Workers` in a `LocalBackend`.

    Attributes:
        jobs: this process's share of the pool, which changes as others come and go.
    """

    def __init__(self, address: PoolAddress) -> None:
        self.jobs = address.jobs
        self._connection = Client(address.name, authkey=address.key)
        self._calls: dict[int, Future[Any]] = {}
        self._numbers, self._lock, self._gone = count(), threading.Lock(), False
        self._receiver = _start(self._receive)

    def submit(self, function: Callable[..., T], /, *args: Any) -> Future[T]:
        """As `Workers.submit`, but a cancelled call runs on until `close`."""
        number, future = next(self._numbers), Future[T]()
        self._calls[number] = future
        if self._gone:
            raise CitymendError(_GONE)
        self._send(number, pickle.dumps((function, args), pickle.HIGHEST_PROTOCOL))
        return future

    def tell(self, message: Any) -> None:
        """Send a message to the process that has the pool."""
        self._send(None, message)

    def close(self) -> None:
        """Give up all calls that are left. The other end hangs up, which ends the receiving."""
        with self._lock, suppress(OSError):
            self._connection.send(None)
        self._receiver.join()
        self._connection.close()

    def _send(self, number: int | None, content: Any) -> None:
        with self._lock:
            self._connection.send((number, content))

    def _receive(self) -> None:
        try:
            with suppress(EOFError, OSError):
                while True:
                    number, self.jobs, answer = self._connection.recv()
                    _resolve(self._calls.pop(number), answer)
        finally:
            self._gone = True
            for future in list(self._calls.values()):
                _resolve(future, CitymendError(_GONE))


def _resolve(future: Future[Any], answer: bytes | BaseException) -> None:
    with suppress(InvalidStateError):
        try:
            if isinstance(answer, BaseException):
                raise answer
            result = pickle.loads(answer)
        except Exception as error:
            future.set_exception(error)
        else:
            future.set_result(result)


class _Pickled:
    """A pickle that turns into its value when it is unpickled in turn."""

    def __init__(self, data: bytes) -> None:
        self._data = data

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (self._data,)


def _call_and_pickle(call: Any) -> bytes:
    function, args = call
    return pickle.dumps(function(*args), pickle.HIGHEST_PROTOCOL)


def _start(target: Callable[..., None], *args: Any) -> threading.Thread:
    thread = threading.Thread(target=target, args=args, name="citymend-shared", daemon=True)
    thread.start()
    return thread
