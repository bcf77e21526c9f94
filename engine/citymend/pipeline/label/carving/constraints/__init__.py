"""The carving constraints (Zhao et al. 2018, section 4.2): one file each.

`model.options.CONSTRAINTS` lists them by name and file, in the order in which they are asked.
"""

from importlib import import_module

from citymend.model import options
from citymend.pipeline.label.carving.constraints.constraint import Constraint

CONSTRAINTS: dict[str, Constraint] = {
    name: import_module(f"{__name__}.{file}").CONSTRAINT
    for name, file in options.CONSTRAINTS.items()
}
