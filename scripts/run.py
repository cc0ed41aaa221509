"""Run the built-in example, or pass the arguments on to `layered`. Installs into .venv when needed.

The versions are those of constraints.txt, or with `--latest` the newest.
"""

import os
import signal
import subprocess
import sys

from _environment import installed_python, own_arguments

if __name__ == "__main__":
    arguments, latest = own_arguments()
    if not arguments or (arguments[0].startswith("-") and arguments[0] not in ("-h", "--help", "--version")):
        arguments.insert(0, "run")
    command = [installed_python("app" if arguments[0] == "app" else "", latest), "-m", "layered", *arguments]
    if os.name != "nt":
        os.execv(command[0], command)
    with subprocess.Popen(command) as process:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is layered's to handle
    sys.exit(process.returncode)
