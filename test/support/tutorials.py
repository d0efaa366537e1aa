"""The commands of a tutorial, as its text has them."""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = sorted(ROOT.glob("docs/tutorials/*.md"))
# A block needs no hardware if the paragraph before it begins with the word Simulated in bold.
_SIMULATED = re.compile(r"^\*\*Simulated.*\n(?:.+\n)*\n```sh\n((?:.+\n)+?)```", re.MULTILINE)


def simulated_commands(name):
    text = (ROOT / "docs/tutorials" / f"{name}.md").read_text(encoding="utf-8")
    return "".join(_SIMULATED.findall(text)).splitlines()


def run(line, folder, environment=None):
    """All that the line printed in a shell. The page takes a free port, in place of the usual."""
    program = f'function wsn-loc {{ "{sys.executable}" -m wsn_localization "$@"; }}; '
    script = program + line.replace("--web 8080", "--web 0")
    done = subprocess.run(
        ["bash", "-c", script], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0 and "Traceback" not in done.stderr, f"{line}\n{done.stderr}"
    return done.stdout
