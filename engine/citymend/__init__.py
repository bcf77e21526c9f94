"""Repair 3D building models into valid solids.

    import citymend

    result = citymend.repair(citymend.read("tile.gml"))
    citymend.write(result, "repaired.gml")

The names in `__all__` are the public API. Each is imported when it is first used.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from citymend.api.city import City, read
    from citymend.api.envelope import write_envelope
    from citymend.api.functions import repair, validate, write
    from citymend.api.measuring import measure
    from citymend.api.mesh import Mesh
    from citymend.api.result import Result, UnitResult
    from citymend.api.steps import Step, carve
    from citymend.model.errors import CitymendError
    from citymend.model.options import Options
    from citymend.model.tolerances import Tolerances

__all__ = [
    "City",
    "CitymendError",
    "Mesh",
    "Options",
    "Result",
    "Step",
    "Tolerances",
    "UnitResult",
    "carve",
    "measure",
    "read",
    "repair",
    "validate",
    "write",
    "write_envelope",
]

_MODULES = {
    "api.city": ("City", "read"),
    "api.envelope": ("write_envelope",),
    "api.functions": ("repair", "validate", "write"),
    "api.measuring": ("measure",),
    "api.mesh": ("Mesh",),
    "api.result": ("Result", "UnitResult"),
    "api.steps": ("Step", "carve"),
    "model.errors": ("CitymendError",),
    "model.options": ("Options",),
    "model.tolerances": ("Tolerances",),
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("citymend")
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f"citymend.{module}"), name)
    raise AttributeError(f"module 'citymend' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
