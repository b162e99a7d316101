# Set-up: run this cell first, and again after each restart
import importlib.metadata
import importlib.util
import re
import site
import subprocess
import sys
import tempfile
from pathlib import Path


def set_up(wheel: str, address: str, oldest: dict[str, str]) -> None:
    """Install the book's library and what it needs. Change no other package that is here."""
    version = wheel.split("-")[1]
    installed = [*importlib.metadata.distributions()][::-1]  # so that the first on the path wins
    here = {package_name(d.name): d.version for d in installed if d.name}
    ours = here.pop("option-pricing-book", None)
    present = here | {"python": sys.version.split()[0]}
    old = [p for p in oldest if p in present and as_tuple(present[p]) < as_tuple(oldest[p])]
    if old:
        raise RuntimeError(
            "; ".join(f"{p} is {present[p]}, and the book needs {oldest[p]} or later" for p in old)
            + ". Upgrading could break your other packages, so nothing was changed. " + NEW_HOME
        )  # fmt: skip
    wanted = [f"{p}>={oldest[p]}" for p in oldest if p not in present]
    if ours != version and f'__version__ = "{version}"' not in find_library()[1]:
        # The library comes only from the book: its name in a registry may be a stranger's.
        if not (Path(wheel).is_file() or address):
            raise RuntimeError(f"Put {wheel} in {Path.cwd()}. It is in the book's notebooks.zip.")
        wanted.insert(0, wheel if Path(wheel).is_file() else f"{address}notebooks/{wheel}")
    if wanted:
        install(wanted, keep=here)
    path, code = find_library()
    if f'__version__ = "{version}"' not in code:
        raise RuntimeError(f"`import lib` finds {path}. Rename that, and restart the kernel.")
    if "lib" in sys.modules and getattr(sys.modules["lib"], "__version__", "") != version:
        raise RuntimeError("Another version of lib is loaded. Restart the kernel.")
    print("All that this chapter needs is installed.")


def install(wanted: list[str], keep: dict[str, str]) -> None:
    listed = " ".join(f'"{each}"' for each in wanted)
    if not importlib.util.find_spec("pip"):
        raise RuntimeError(
            f"This Python has no pip. In a terminal in {Path.cwd()}, run one of these, and then "
            f'this cell:\n  uv pip install --python "{sys.executable}" {listed}\n'
            f'  "{sys.executable}" -m ensurepip'
        )
    print("Installing", ", ".join(Path(each).name for each in wanted), flush=True)
    with tempfile.TemporaryDirectory() as folder:
        (pins := Path(folder, "pins.txt")).write_text("\n".join(map("==".join, keep.items())))
        command = [sys.executable, "-m", "pip", "install", "--quiet", "-c", pins, *wanted]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise RuntimeError(f"pip could not install {listed}:\n{done.stderr[-2000:]}\n{NEW_HOME}")
    if site.ENABLE_USER_SITE:  # pip may just have made this folder
        site.addsitedir(site.getusersitepackages())
    importlib.invalidate_caches()


def find_library() -> tuple[str, str]:
    """Where `import lib` leads, and the code there, found without running it."""
    spec = importlib.util.find_spec("lib")
    if spec and spec.origin:
        return spec.origin, Path(spec.origin).read_text("utf-8", errors="replace")
    return ", ".join(spec.submodule_search_locations) if spec else "nothing", ""


def package_name(name: str) -> str:
    return re.sub(r"[_.]", "-", name.lower())


def as_tuple(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)))


NEW_HOME = (
    "Start Jupyter from a new environment: `conda create -n options python=3.12 jupyterlab`, or "
    "`python -m venv options` and `pip install jupyterlab`, activating it after the first command."
)
set_up("<wheel>", "<address>", "<oldest>")
