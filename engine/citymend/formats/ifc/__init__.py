"""IFC2x3, IFC4 and IFC4X3, through IfcOpenShell. Call it in a worker: it can crash or hang."""
