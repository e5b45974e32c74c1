"""Print pip constraints that hold each dependency to the lowest version that we declare."""

import re
import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
    extras = project["project"]["optional-dependencies"]
    for each in (*project["project"]["dependencies"], *extras["cluster"], *extras["weather"]):
        print(re.sub(r"\[.*\]", "", each).replace(">=", "=="))
