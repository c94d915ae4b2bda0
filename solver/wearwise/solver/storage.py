"""A policy as bytes: a zip of compressed NumPy arrays, one of which holds a JSON header. Nothing is pickled."""

import io
import json

import numpy as np

from wearwise.solver.contract import Arrays, Policy, Row

FORMAT_VERSION = 1


class NewerFormat(Exception):
    """The policy was stored by a later release."""


def pack(policy: Policy) -> bytes:
    header, arrays = policy.stored()
    described = {"format_version": FORMAT_VERSION, "model": policy.model.model_dump(mode="json"), "policy": header}
    text = np.frombuffer(json.dumps(described, allow_nan=False).encode(), dtype=np.uint8)
    buffer = io.BytesIO()
    np.savez_compressed(buffer, allow_pickle=False, header=text, **arrays)
    return buffer.getvalue()


def unpack(packed: bytes) -> tuple[Row, Row, Arrays]:
    """The model, and the header and arrays of its policy."""
    with np.load(io.BytesIO(packed), allow_pickle=False) as archive:
        arrays = {name: archive[name] for name in archive.files}
    described = json.loads(arrays.pop("header").tobytes())
    if described["format_version"] > FORMAT_VERSION:
        raise NewerFormat(
            f"This policy has format version {described['format_version']}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade wearwise."
        )
    return described["model"], described["policy"], arrays
