"""Plain tables bound to a model's declarations, with each label replaced by a code."""

import os
from collections.abc import Mapping
from typing import Any

Data = str | os.PathLike[str] | Mapping[str, Any] | None  # a case's path, or objects by name
