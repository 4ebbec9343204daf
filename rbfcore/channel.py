"""MPI's collective calls, for values of any size, and with no rank left waiting by another's error.

MPI counts in 32 bits, so a call that passes 2 GiB fails on one rank, and the others hang in it.
So everything large travels in pieces, into memory that was set aside before the call began.
"""

import pickle
from typing import Any

import numpy as np

from .arrays import Floats
from .errors import InputError

PIECE_BYTES = 2**28
TAG = 29_417  # the communicator is the caller's, who has messages of their own
LONGEST_MESSAGE = 10_000  # characters of an error that the other ranks hear


class Channel:
    """Each call begins with a roll call, at which a rank that has failed answers with `fail`."""

    def __init__(self, comm: Any) -> None:
        self._comm, self._rank, self._size = comm, comm.Get_rank(), comm.Get_size()
        self.failure_is_known = False

    def fail(self, error: BaseException) -> None:
        """Makes the other ranks raise it in their next call."""
        if not self.failure_is_known:
            self.failure_is_known = True
            message = (str(error) or type(error).__name__)[:LONGEST_MESSAGE]
            self._comm.allgather(((isinstance(error, InputError), message), None))

    def roll_call(self, note: Any = None) -> list[Any]:
        """Each rank's note, which must be small."""
        replies = self._comm.allgather((None, note))
        for rank, (failure, _) in enumerate(replies):
            if failure is not None:
                self.failure_is_known = True
                bad_input, message = failure
                raise InputError(message) if bad_input else RuntimeError(f"Rank {rank}: {message}")
        return [note for _, note in replies]

    def gather(self, value: Any) -> list[Any]:
        own = _pack(value)
        notes = self.roll_call(own if len(own) * self._size < PIECE_BYTES // 4 else len(own))
        large = [rank for rank, note in enumerate(notes) if isinstance(note, int)]
        if large:
            for rank in large:
                notes[rank] = own if rank == self._rank else bytearray(notes[rank])
            self.roll_call()
        for rank in large:
            for piece in _pieces(notes[rank]):
                self._comm.Bcast(piece, root=rank)
        return _unpack(notes)

    def send(self, parcels: list[Any]) -> list[Any]:
        """One parcel to each rank, and the parcel from each."""
        rank, own = self._rank, parcels[self._rank]
        outgoing = [_pack(None if to == rank else parcel) for to, parcel in enumerate(parcels)]
        sizes = self.roll_call([len(packed) for packed in outgoing])
        incoming = [bytearray(sent[rank]) for sent in sizes]
        self.roll_call()
        requests = []
        for other in range(self._size):
            requests += [self._comm.Irecv(p, other, TAG) for p in _pieces(incoming[other])]
            requests += [self._comm.Isend(p, other, TAG) for p in _pieces(outgoing[other])]
        type(requests[0]).Waitall(requests)
        del outgoing, requests
        received = _unpack(incoming)
        received[rank] = own
        return received

    def sum(self, array: Floats) -> Floats:
        """The same to the bit on each rank, which MPI's Allreduce does not promise."""
        flat = array.reshape(-1)
        total, step = np.empty_like(flat), PIECE_BYTES // flat.itemsize
        self.roll_call()
        for start in range(0, len(flat), step):
            self._comm.Reduce(flat[start : start + step], total[start : start + step], root=0)
            self._comm.Bcast(total[start : start + step], root=0)
        return total.reshape(array.shape)


def _pack(value: Any) -> bytes:
    return pickle.dumps(value, pickle.HIGHEST_PROTOCOL)


def _unpack(packed: list[Any]) -> list[Any]:
    """Frees each buffer as soon as it is read."""
    return [pickle.loads(packed.pop(0)) for _ in range(len(packed))]


def _pieces(buffer: bytes | bytearray) -> list[memoryview]:
    view = memoryview(buffer)
    return [view[start : start + PIECE_BYTES] for start in range(0, len(view), PIECE_BYTES)]
