"""The import suffixes that get values: `dual` for constraints, and `rc` for variables."""

from typing import Any

from pyomo.core import Suffix
from pyomo.core.base.block import BlockData

FILLED = ("dual", "rc")


def imported(model: Any) -> dict[str, Any]:
    """As with Pyomo's own solvers, those of the model itself and not of its blocks."""
    is_model = isinstance(model, BlockData)
    own = model.component_objects(Suffix, active=True, descend_into=False) if is_model else ()
    return {each.local_name: each for each in own if each.import_enabled() and each.local_name in FILLED}


def wants_duals(models: Any) -> bool:
    """For one model, or a list or dictionary of them."""
    if not isinstance(models, BlockData) and hasattr(models, "values"):
        models = list(models.values())
    return any(map(imported, models if isinstance(models, list | tuple) else [models]))
