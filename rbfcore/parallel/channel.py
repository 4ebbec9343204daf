"""MPI's collective calls, for values of any size, and with no rank left waiting by another's error.

MPI counts in 32 bits, so a call that passes 2 GiB fails on one rank, and the others hang in it.
So everything large travels in pieces, and what can fail on one rank happens between the calls.
"""

import pickle
from typing import Any

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Floats

PIECE_BYTES = 2**22  # what one call brings to a rank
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
        """Each rank's note, of at most PIECE_BYTES in all."""
        replies = self._comm.allgather((None, note))
        for rank, (failure, _) in enumerate(replies):
            if failure is not None:
                self.failure_is_known = True
                bad_input, message = failure
                raise InputError(message) if bad_input else RuntimeError(f"Rank {rank}: {message}")
        return [note for _, note in replies]

    def gather(self, value: Any) -> list[Any]:
        own, step = _pack(value), PIECE_BYTES // self._size
        lengths, firsts = zip(*self.roll_call((len(own), own[:step])), strict=True)
        incoming = list(map(bytearray, firsts))
        for start in range(step, max(lengths), step):
            for packed, piece in zip(
                incoming, self.roll_call(own[start : start + step]), strict=True
            ):
                packed += piece
        return _unpack(incoming)

    def send(self, parcels: list[Any]) -> list[Any]:
        """One parcel to each rank, and the parcel from each."""
        rank, step = self._rank, PIECE_BYTES // self._size
        outgoing = [_pack(None if to == rank else parcel) for to, parcel in enumerate(parcels)]
        incoming = [bytearray() for _ in outgoing]
        for start in range(0, max(self.roll_call(max(map(len, outgoing)))), step):
            if start:
                self.roll_call()
            pieces = self._comm.alltoall([packed[start : start + step] for packed in outgoing])
            for packed, piece in zip(incoming, pieces, strict=True):
                packed += piece
        del outgoing
        received = _unpack(incoming)
        received[rank] = parcels[rank]
        return received

    def add_up(self, array: Floats) -> Floats:
        """In place. The same to the bit on each rank, which MPI's Allreduce does not promise."""
        flat, step = array.reshape(-1), PIECE_BYTES // array.itemsize
        total = np.empty_like(flat[:step])
        self.roll_call()
        for start in range(0, len(flat), step):
            piece = flat[start : start + step]
            self._comm.Reduce(piece, total[: len(piece)], root=0)
            self._comm.Bcast(total[: len(piece)], root=0)
            piece[:] = total[: len(piece)]
        return array


def _pack(value: Any) -> bytes:
    return pickle.dumps(value, pickle.HIGHEST_PROTOCOL)


def _unpack(packed: list[Any]) -> list[Any]:
    """Frees each buffer as soon as it is read."""
    return [pickle.loads(packed.pop(0)) for _ in range(len(packed))]
