"""Runs on a Dask cluster.

client          `backend` talks to Dask; `tile_run` sends whole tiles, and takes them in
Dask worker     `node` only passes work on to processes of our own, and waits
tile process    `tile` runs the ordinary `Run` on one file, and leaves its output as a draft
worker pool     repairs the buildings, with the time limit and crash handling of a local run.
                `shared_workers` lends it to the tile processes.
"""
