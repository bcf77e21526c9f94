"""Tries the lessons and the studio of an installed citymend. `.ci/release` runs it."""

import sys
from pathlib import Path

from PySide6.QtWidgets import QApplication

import citymend
from citymend_studio import app
from citymend_studio.state.jobs import WorkerPools
from citymend_studio.state.lessons import lessons

assert Path(citymend.__file__).is_relative_to(sys.prefix), "this is a checkout, not an install"

for lesson in lessons():
    (mesh,) = citymend.read(lesson.path)
    assert citymend.carve(mesh, lesson.options), lesson.name

application, pools = QApplication([]), WorkerPools()
window = app.start(pools, None)
window.show()
window.session.jobs.wait()
application.processEvents()
assert window.session.replay.result.outcome.status == "repaired"
assert window.grab().save("studio.png")
window.shut_down()
pools.close()
print(f"{len(lessons())} lessons carve, and the studio repairs its sample.")
