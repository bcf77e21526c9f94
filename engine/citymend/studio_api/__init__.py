"""The engine as the studio sees it. The studio imports no other engine module.

Importing `data`, `files`, `runs` or `compute` loads no compiled code, so the window starts soon.
"""
