"""IFC2x3 and IFC4, through IfcOpenShell. Call these modules in a worker: it can crash or hang."""
