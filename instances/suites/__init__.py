"""The standard suites. A change to an instance needs a new version and a new fingerprint."""

from pathlib import Path

import cachebench as cb

for _path in sorted(Path(__file__).parent.glob("*.toml")):
    cb.register_suite(_path)
