"""The kinetic partition: polygons grow in their planes until they collide (Yu et al. 2022)."""
