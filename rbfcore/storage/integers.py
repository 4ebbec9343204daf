"""Compresses 16-bit integers that are mostly small."""

import zlib

import numpy as np

from ..numerics.arrays import Ints


def deflate(numbers: Ints) -> tuple[tuple[int, ...], Ints]:
    """Their shape, and the bytes. With the sign in the lowest bit, most high bytes are zero."""
    flat = numbers.ravel()
    zigzag = ((flat << 1) ^ (flat >> 15)).view(np.uint16)
    packer = zlib.compressobj(strategy=zlib.Z_RLE)  # they repeat nothing but zeros
    packed = b"".join(packer.compress((zigzag >> bits).astype(np.uint8).data) for bits in (0, 8))
    return numbers.shape, np.frombuffer(packed + packer.flush(), np.uint8)


def inflate(deflated: tuple[tuple[int, ...], Ints]) -> Ints:
    shape, packed = deflated
    unpacker = zlib.decompressobj()
    planes = unpacker.decompress(packed.data, 2 * int(np.prod(shape)) + 1)
    if not unpacker.eof:
        raise ValueError("the compressed digits do not end where they should")
    low, high = np.frombuffer(planes, np.uint8).reshape(2, *shape).astype(np.uint16)
    zigzag = low | high << 8
    return (zigzag >> 1).view(np.int16) ^ -(zigzag & 1).view(np.int16)
