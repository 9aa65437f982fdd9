"""A local worker process. It answers the study that started it, and ends when that study does."""

from __future__ import annotations

import os
import pickle
import threading
from queue import SimpleQueue
from typing import Any, BinaryIO


def serve() -> None:
    requests, replies = _take_pipes()
    inbox: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    from gaslmp.studies.work import clear_batch

    job = pickle.loads(inbox.get())
    _reply(replies, "ready")
    while True:
        _reply(replies, clear_batch(job, pickle.loads(inbox.get())))


def _take_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Move them off the standard streams, where a compiled solver might print."""
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    return pipes


def _listen(requests: BinaryIO, inbox: SimpleQueue[bytes]) -> None:
    """The pipe closes however the study ends, even by SIGKILL, so no worker is left behind.

    Requests stay bytes here: opening one imports modules, which is the main thread's to do.
    """
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        os._exit(0)


def _reply(replies: BinaryIO, message: Any) -> None:
    try:
        pickle.dump(message, replies)
        replies.flush()
    except OSError:
        os._exit(0)


if __name__ == "__main__":
    serve()
