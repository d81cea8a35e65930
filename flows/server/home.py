"""Our private folder in Prefect's home, and what our server keeps there: its password and its UI."""

import os
import secrets
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from urllib.parse import urlsplit

from filelock import FileLock

LOOPBACK = ("127.0.0.1", "localhost")


def private_folder() -> Path:
    from prefect.settings import get_current_settings

    return get_current_settings().home.absolute() / "orepass"


def make_private_folder() -> Path:
    folder = private_folder()
    folder.mkdir(0o700, parents=True, exist_ok=True)  # Windows too takes this mode to mean the owner alone
    return folder


def ui_folder() -> Path:
    """Where Prefect is to unpack its UI. By itself it writes into its installation, which may be read-only."""
    return make_private_folder() / f"ui-{version('prefect')}"


def password_file() -> Path:
    return private_folder() / "password"


def new_password() -> str:
    return f"orepass:{secrets.token_urlsafe()}"


def lasting_password(port: int) -> str:
    """The password for our server on `port`, as `user:password`. It is made on first use."""
    folder, file = make_private_folder(), password_file()
    with FileLock(folder / "password.lock"):
        os.close(os.open(file, os.O_CREAT, 0o600))
        file.chmod(0o600)
        if not _read_password():
            file.write_text(new_password() + "\n", encoding="utf-8")
    (folder / f"port-{port}").touch()
    return _read_password()


def password_for(url: str) -> str | None:
    """Our password, if `url` is where `orepass serve` has listened. No other server is ever sent it."""
    with suppress(OSError, ValueError):
        address = urlsplit(url)
        if address.hostname in LOOPBACK and (private_folder() / f"port-{address.port}").exists():
            return _read_password() or None
    return None


def _read_password() -> str:
    return password_file().read_text(encoding="utf-8-sig").strip()
