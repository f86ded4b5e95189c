"""Saving a learner's state and its learning curve in one file, from which an interrupted run resumes."""

import io
import pickle
from pathlib import Path

from eh_gym import InputError

from ..storage import FORMAT_VERSION, write_bytes
from ._base import Learner
from ._fitting import CurvePoint, History

# Loading or restoring a damaged file can raise any of these.
_DAMAGE_ERRORS = (OSError, EOFError, RuntimeError, LookupError, TypeError, ValueError, pickle.UnpicklingError)


def save_checkpoint(path: Path, learner: Learner, history: History) -> None:
    import torch

    checkpoint = {
        "learner": learner.state(),
        "history": {"curve": [tuple(point) for point in history.curve], "seconds": history.seconds},
        "format_version": FORMAT_VERSION,
    }
    buffer = io.BytesIO()  # If torch wrote the file itself, it would not say why a write failed.
    torch.save(checkpoint, buffer)
    write_bytes(path, buffer.getvalue())


def load_checkpoint(path: Path, learner: Learner) -> History:
    """Restore `learner`, and return its history. The file is read by torch's restricted unpickler."""
    import torch

    try:
        checkpoint = torch.load(path, weights_only=True)
        learner.restore(checkpoint["learner"])
        curve = [CurvePoint(*point) for point in checkpoint["history"]["curve"]]
        return History(curve, checkpoint["history"]["seconds"])
    except InputError:
        raise
    except _DAMAGE_ERRORS:
        raise InputError(f"cannot resume: {path} is missing or damaged") from None
