"""Finding cell bodies."""

from fijisoma.somas._detect import Detection, detect_somas
from fijisoma.somas._level_set import grow_somas

__all__ = ["Detection", "detect_somas", "grow_somas"]
