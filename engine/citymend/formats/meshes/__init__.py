"""The mesh formats, which `formats.kinds.MESH_FORMATS` lists."""
