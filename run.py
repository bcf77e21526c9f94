"""Install citymend into .venv when that is needed, and start it. `run` and `run.cmd` call this.

It runs on any Python from 3.7, with the standard library alone, and looks for a supported one.
"""

from __future__ import annotations

import os
import shutil
import signal
import subprocess
import sys
import zlib
from pathlib import Path

ROOT = Path(__file__).absolute().parent
VENV = ROOT / ".venv"
WINDOWS = sys.platform == "win32"
PROGRAMS = VENV / ("Scripts" if WINDOWS else "bin")
PYTHON = str(PROGRAMS / ("python.exe" if WINDOWS else "python"))

VERSIONS = ("3.13", "3.12", "3.11")  # those for which constraints.txt holds
EXTRAS = "ifc,video,geopackage"
TEST_EXTRAS = f"{EXTRAS},cluster,test"

# Debian's and Ubuntu's names for what the window needs, and for what its tests need besides.
WINDOW_PACKAGES = (
    "libgl1", "libgl1-mesa-dri", "libglx-mesa0", "libegl1", "libxkbcommon-x11-0", "libxcb-cursor0",
    "libxcb-icccm4", "libxcb-keysyms1", "libxcb-shape0", "libxcb-xinerama0", "libxcb-image0",
    "libxcb-render-util0", "libdbus-1-3", "libglib2.0-0", "libfontconfig1", "fonts-dejavu-core",
)  # fmt: skip
TEST_PACKAGES = ("chromium", "xvfb", "xkb-data", "gdal-bin")


class CannotInstall(Exception):
    """Something is missing that the user must supply. The message says what."""


def main(arguments: list[str]) -> int:
    """Install what these arguments need, run them, and return the exit status."""
    if arguments[:1] == ["test"]:
        need_packages(*WINDOW_PACKAGES, *TEST_PACKAGES)
        install(TEST_EXTRAS)
        os.chdir(ROOT)
        return hand_over([PYTHON, "-m", "pytest", *arguments[1:]])
    if draws(arguments[0] if arguments else ""):
        try:
            need_packages(*WINDOW_PACKAGES)
        except CannotInstall as error:
            say(str(error))
    install(EXTRAS)
    return hand_over([PYTHON, "-P", "-m", "citymend", *arguments])


def draws(command: str) -> bool:
    """Whether the command will need the window's libraries."""
    if command in ("validate", "repair", "measure", "generalize") or command.startswith("-"):
        return False
    return command == "film" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))


def hand_over(command: list[str]) -> int:
    """Become the command. Windows cannot do that, so there wait for it, and leave Ctrl-C to it."""
    if not WINDOWS:
        os.execv(command[0], command)
    for name in ("SIGINT", "SIGBREAK"):
        signal.signal(getattr(signal, name), lambda *_: None)
    return subprocess.call(command)


def install(extras: str) -> None:
    """Install the project with the extras, unless that was done here for these requirements."""
    requirements = (ROOT / "pyproject.toml").read_bytes() + (ROOT / "constraints.txt").read_bytes()
    record, wanted = VENV / "installed", os.fsencode(f"{ROOT} {zlib.crc32(requirements)} {extras}")
    if version_of([PYTHON]) not in VERSIONS or not any(PROGRAMS.glob("pip*")):
        make_venv()
    if record.exists() and record.read_bytes().startswith(wanted):
        return
    say("Installing citymend and its dependencies. The first time, this takes a few minutes.")
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if not succeeds([*pip, "--constraint", "constraints.txt", "--editable", f".[{extras}]"]):
        raise CannotInstall("pip failed. docs/install.md lists the systems that have all wheels.")
    if WINDOWS:
        make_paths_relative(VENV / "Lib" / "site-packages")
    # pip byte-compiles all but an editable project, and Python may be set never to.
    succeeds([PYTHON, "-m", "compileall", "-q", "engine", "studio"])
    record.write_bytes(wanted)


def make_paths_relative(packages: Path) -> None:
    """Keep the checkout's own path out of the file that leads Python to the source.

    pip writes it as UTF-8, but before 3.13 Python on Windows reads it in the local code page. It
    would then find nothing below a home such as `Zoë`.
    """
    for file in packages.glob("*citymend*.pth"):
        folders = file.read_text("utf-8").splitlines()
        lines = (os.path.relpath(packages / folder, packages) for folder in folders)
        file.write_text("\n".join(lines), "utf-8")


def make_venv() -> None:
    """Make .venv anew, from a supported Python."""
    python = find_python()
    if output_of([*python, "-c", "import ensurepip; print('yes')"]) != "yes":
        need_packages(f"python{version_of(python)}-venv")
    say(f"Making {VENV}")
    if not succeeds([*python, "-m", "venv", "--clear", str(VENV)]):
        raise CannotInstall(f"{python[0]} could not make {VENV}.")


def find_python() -> list[str]:
    """The path of $PYTHON, or else of the first supported Python, as a command."""
    if os.environ.get("PYTHON"):
        candidates = [[os.environ["PYTHON"].strip('"')]]
    elif WINDOWS:
        candidates = [*(["py", f"-{version}"] for version in VERSIONS), ["python"], ["python3"]]
    else:
        candidates = [["python3"], *([f"python{version}"] for version in VERSIONS), ["python"]]
    for name, *flags in candidates:
        path = shutil.which(name)
        if path and version_of([path, *flags]) in VERSIONS:
            return [str(Path(path).absolute()), *flags]
    raise CannotInstall(
        "citymend needs Python 3.11, 3.12 or 3.13. Install one, or set PYTHON to its path."
    )


def version_of(python: list[str]) -> str:
    """As `3.12`; empty if that Python does not run, or is of 32 bits and so has no wheels."""
    if python == [sys.executable] and sys.maxsize > 2**32:
        return "{}.{}".format(*sys.version_info)
    script = "import sys; sys.maxsize > 2**32 and print('%d.%d' % sys.version_info[:2])"
    return output_of([*python, "-I", "-S", "-c", script])


def need_packages(*names: str) -> None:
    """Install the missing Debian packages as root. Anyone else is told the command."""
    if WINDOWS or not shutil.which("dpkg-query"):
        return
    # Newer releases have renamed some libraries with the suffix t64.
    query = ["dpkg-query", "-W", "-f", "${db:Status-Abbrev}${Package}\n"]
    lines = output_of([*query, *names, *(f"{name}t64" for name in names)]).splitlines()
    present = {line[3:] for line in lines if line[1:2] == "i"}
    missing = [name for name in names if not {name, f"{name}t64"} & present]
    if not missing:
        return
    if os.geteuid() != 0:
        raise CannotInstall(
            "Some system packages are missing. This installs them:\n"
            f"  sudo sh -c 'apt-get update && apt-get install -y {' '.join(missing)}'"
        )
    say(f"Installing system packages: {' '.join(missing)}")
    apt = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
    if not (
        succeeds([*apt, "update"])
        and succeeds([*apt, "install", "-y", "--no-install-recommends", *missing])
    ):
        raise CannotInstall("apt-get could not install them.")


def succeeds(command: list[str]) -> bool:
    """Run a step in the checkout. Standard input and output are kept for citymend."""
    return subprocess.call(command, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=sys.stderr) == 0


def output_of(command: list[str]) -> str:
    """What a command prints; nothing if it cannot be started."""
    try:
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)
    except OSError:
        return ""
    return done.stdout.decode(errors="replace").strip()


def say(message: str) -> None:
    """Tell the user, on standard error."""
    print(message, file=sys.stderr, flush=True)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except CannotInstall as error:
        say(str(error))
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
