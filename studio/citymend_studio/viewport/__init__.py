"""All drawing: pictures of the state, and the VTK canvas that shows them."""
