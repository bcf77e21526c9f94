"""A compiled reader for plainly written buildings, about four times as fast as walking lxml's tree.

It gives exactly the units that `GmlFragment.parsed` gives, or declines. It declines all that is
damaged, needs a note or is spelled in an unusual way, so it decides nothing of its own.
`tests.benchmarks.citygml_fast_path` measures the gain.
"""
