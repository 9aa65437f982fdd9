"""Print the path of the newest Python on the PATH or in pyenv."""

import os
import re
import sys
from pathlib import Path

pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
# A shim of pyenv's exists for every version, but runs only the one that is chosen.
folders = [Path(each) for each in os.get_exec_path() if Path(each).name != "shims"]
found = {sys.version_info.minor: Path(sys.executable)}
for folder in [*folders, *pyenv.glob("versions/*/bin")]:
    for path in folder.glob("python3.*"):
        if match := re.fullmatch(r"python3\.(\d+)", path.name):
            found.setdefault(int(match[1]), path)
print(found[max(found)])
