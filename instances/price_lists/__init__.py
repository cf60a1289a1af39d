"""The built-in price lists. docs/prices.md says how each was checked."""

from pathlib import Path

import cachebench as cb

for _path in sorted(Path(__file__).parent.glob("*.toml")):
    cb.register_price_list(_path)
