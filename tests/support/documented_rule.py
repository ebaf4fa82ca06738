"""The `shopfleet` command with the start rule that docs/architecture.md gives as its example.

python documented_rule.py agent north
"""

import re
from pathlib import Path

from shopfleet.cli import main


def add_rule():
    page = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text()
    (example,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    exec(example, {})


if __name__ == "__main__":
    add_rule()
    main()
