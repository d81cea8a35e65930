"""Install the last commit as users do, into new environments, and run the demo away from the checkout.

usage: check_package.py [contents] [wheel] [git]

`contents` takes seconds: it only checks that the wheel holds every tracked file of the packages.
"""

import json
import os
import subprocess
import sys
import tempfile
import venv
import zipfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
PACKAGES = ("orepass", "storage", "tasks", "flows", "orepass_launcher.py")
REPOSITORY = f"git+{CHECKOUT.as_uri()}"


def build_wheel(scratch: Path) -> Path:
    build = [sys.executable, "-m", "pip", "--quiet", "wheel", "--no-deps", "--wheel-dir", scratch, REPOSITORY]
    subprocess.run(build, check=True)
    return next(scratch.glob("orepass-*.whl"))


def check_contents(scratch: Path) -> None:
    listing = ["git", "ls-tree", "-r", "--name-only", "HEAD", *PACKAGES]
    tracked = subprocess.run(listing, cwd=CHECKOUT, check=True, capture_output=True, text=True).stdout.splitlines()
    with zipfile.ZipFile(build_wheel(scratch)) as wheel:
        if missing := sorted(set(tracked) - set(wheel.namelist())):
            sys.exit(f"The wheel lacks {', '.join(missing)}: see package-data in pyproject.toml.")
    print(f"contents: the wheel holds all {len(tracked)} files")


def check_demo(route: str, scratch: Path) -> None:
    venv.create(scratch / "venv", with_pip=True)
    scripts = scratch / "venv" / ("Scripts" if os.name == "nt" else "bin")
    package = build_wheel(scratch) if route == "wheel" else REPOSITORY
    subprocess.run([scripts / "python", "-m", "pip", "--quiet", "install", package], check=True)

    # A user's own modules with the names of ours must not be imported.
    desk = scratch / "desk"
    desk.mkdir()
    (desk / "tasks.py").write_text("raise SystemExit('imported the tasks.py of the user')", encoding="utf-8")
    demo = [scripts / "orepass", "demo", "--time-limit", "5", "--json"]
    run = json.loads(subprocess.run(demo, cwd=desk, check=True, stdout=subprocess.PIPE).stdout)
    if not (0 < run["npv"] <= run["upper_bound"] and (desk / run["results"] / "report.html").is_file()):
        sys.exit(f"{route}: the demo gave no schedule or no report: {run}")
    print(f"{route}: the demo works, NPV {run['npv']:,.0f}")


if __name__ == "__main__":
    if not sys.argv[1:] or not set(sys.argv[1:]) <= {"contents", "wheel", "git"}:
        sys.exit(__doc__)
    for name in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as folder:
            if name == "contents":
                check_contents(Path(folder))
            else:
                check_demo(name, Path(folder))
