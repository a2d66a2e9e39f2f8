"""Install, into the environment that runs this, relkit and the part of requirements.lock that one command needs.

usage: .venv/bin/python tools/install.py reproduce | lab | test

The lock has a section for each command, which needs those above it too. uv is many times faster than pip, so pip
fetches uv, and then does the work itself only if that fails.
"""

import ast
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PIP = [sys.executable, "-m", "pip"]
# uv reads none of pip's settings.
UV_NAMES = {"index-url": "UV_DEFAULT_INDEX", "cert": "SSL_CERT_FILE", "proxy": "HTTPS_PROXY", "no-index": "UV_OFFLINE"}


def pins(command: str) -> list[str]:
    lines = (ROOT / "requirements.lock").read_text(encoding="utf-8").splitlines()
    start = lines.index(f"# make {command}")
    end = next((place for place in range(start + 1, len(lines)) if lines[place].startswith("#")), len(lines))
    return [line for line in lines[:end] if line and not line.startswith("#")]


def uv_settings(listing: str) -> dict[str, str]:
    """uv's variables for what `pip config list` prints, in lines such as `global.cert='ca.pem'`."""
    found = dict(line.split("=", 1) for line in listing.splitlines() if "=" in line)
    settings = {"UV_SYSTEM_CERTS": "true"}  # as pip does
    for section in ("global", "install", ":env:"):  # each overrides the one before
        settings |= {
            uv: ast.literal_eval(found[key]) for pip, uv in UV_NAMES.items() if (key := f"{section}.{pip}") in found
        }
    return settings


def install(installer: list[str], requirements: Path, environment: dict[str, str]) -> bool:
    steps = [["--requirement", requirements], ["--no-build-isolation", "--editable", ROOT]]
    commands = ([*installer, "--quiet", "--no-deps", *step] for step in steps)
    return all(subprocess.run(command, env=environment, check=False).returncode == 0 for command in commands)


def with_uv(requirements: Path) -> bool:
    (uv,) = (pin for pin in pins("reproduce") if pin.startswith("uv=="))
    if subprocess.run([*PIP, "install", "--quiet", "--only-binary", "uv", uv], check=False).returncode:
        return False
    listing = subprocess.run([*PIP, "config", "list"], capture_output=True, text=True, check=False).stdout
    installer = [sys.executable, "-m", "uv", "pip", "install", "--python", sys.executable]
    return install(installer, requirements, uv_settings(listing) | dict(os.environ))


def main(command: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        requirements = Path(scratch, "requirements.txt")
        requirements.write_text("\n".join(pins(command)), encoding="utf-8")
        if with_uv(requirements):
            return
        print("uv could not install the packages, so pip will; that takes a few minutes.", file=sys.stderr)
        requirements.write_text("\n".join(pin for pin in pins(command) if not pin.startswith("uv==")), encoding="utf-8")
        if not install([*PIP, "install"], requirements, dict(os.environ)):
            sys.exit(1)


if __name__ == "__main__":
    main(*sys.argv[1:])
