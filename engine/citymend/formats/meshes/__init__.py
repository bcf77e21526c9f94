"""OBJ, OFF, PLY, STL and glTF."""
