"""Runs the system's wireless tools."""

import os
import subprocess

from wsn_localization.core.errors import InputError

_TIMEOUT = 20.0


def output_of(*words: str) -> str:
    """What a program prints. No shell takes part, and nothing heard on the air is passed to one."""
    try:
        done = subprocess.run(
            words,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_TIMEOUT,
            env={**os.environ, "LC_ALL": "C"},
        )
    except FileNotFoundError:
        raise InputError(f"{words[0]} is not installed, or not on the PATH") from None
    except subprocess.TimeoutExpired:
        raise InputError(f"{words[0]} gave no answer in {_TIMEOUT:g} s") from None
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip()[:200]
        raise InputError(f"{words[0]} failed: {cause or f'exit status {done.returncode}'}")
    # Decoded here, since text mode would turn a carriage return in a name into a new line.
    return done.stdout.decode(errors="replace")
