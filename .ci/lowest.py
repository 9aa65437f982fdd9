"""Print the lowest version of each dependency that pyproject.toml allows, as pip requirements."""

import re
import sys
import tomllib
from pathlib import Path

text = (Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8")
project = tomllib.loads(text)["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["ipopt"]:
    if not (match := re.fullmatch(r"([\w.-]+)>=([\w.]+)(,<[\w.]+)?", requirement)):
        sys.exit(f"pyproject.toml: write '{requirement}' as NAME>=VERSION, so that CI can try it.")
    print(f"{match[1]}=={match[2]}")
