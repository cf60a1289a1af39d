"""How far is a caching algorithm from the best possible, when prices change over time?

The names here are the public API. Each is imported at first use, to keep start-up quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .version import VERSION

if TYPE_CHECKING:
    from .checking.conformance import check as check
    from .compiling import kernel as kernel
    from .errors import InputError as InputError
    from .errors import InputWarning as InputWarning
    from .errors import InvalidPlan as InvalidPlan
    from .errors import Skip as Skip
    from .errors import SolverError as SolverError
    from .inputs.frames import from_dataframe as from_dataframe
    from .inputs.inspection import inspect as inspect
    from .inputs.models import Batch as Batch
    from .inputs.models import PriceContext as PriceContext
    from .inputs.models import PriceModel as PriceModel
    from .inputs.models import RequestModel as RequestModel
    from .inputs.models import TraceReader as TraceReader
    from .inputs.source import Source as Source
    from .inputs.table import Table as Table
    from .inputs.targets import load as load
    from .plugins.catalogue import catalogue as catalogue
    from .plugins.files import load_plugins as load_plugins
    from .plugins.parameters import Between as Between
    from .plugins.registry import register as register
    from .plugins.registry import register_suite as register_suite
    from .plugins.study import Study as Study
    from .problem.ceilings import require_memory as require_memory
    from .problem.distribution import Distribution as Distribution
    from .problem.distribution import PriceLaw as PriceLaw
    from .problem.instance import Instance as Instance
    from .problem.limits import Budget as Budget
    from .problem.limits import Limits as Limits
    from .problem.plan import Plan as Plan
    from .problem.prices import Price as Price
    from .problem.prices import PriceTable as PriceTable
    from .problem.referee import Score as Score
    from .problem.referee import evaluate as evaluate
    from .problem.requests import Requests as Requests
    from .proofs.bracket import Bracket as Bracket
    from .proofs.certificate import save_certificate as save_certificate
    from .proofs.certificate import verify as verify
    from .proofs.duality import dual_bound as dual_bound
    from .proofs.duality import proven_bound as proven_bound
    from .reporting.report import report as report
    from .results.comparison import compare as compare
    from .results.loading import load_results as load_results
    from .results.ranking import rank as rank
    from .running.experiment import run as run
    from .running.single import export as export
    from .running.single import score as score
    from .running.single import solve as solve
    from .running.studies import paper as paper
    from .solving.offline import Deadline as Deadline
    from .solving.offline import OfflineSolver as OfflineSolver
    from .solving.offline import OnlineBound as OnlineBound
    from .solving.offline import Solution as Solution
    from .solving.policy import Policy as Policy
    from .solving.policy import Setup as Setup
    from .solving.policy import Slot as Slot
    from .solving.simulation import play as play

_MODULES = {
    "checking.conformance": "check",
    "compiling": "kernel",
    "errors": "InputError InputWarning InvalidPlan Skip SolverError",
    "inputs.frames": "from_dataframe",
    "inputs.inspection": "inspect",
    "inputs.models": "Batch PriceContext PriceModel RequestModel TraceReader",
    "inputs.source": "Source",
    "inputs.table": "Table",
    "inputs.targets": "load",
    "plugins.catalogue": "catalogue",
    "plugins.files": "load_plugins",
    "plugins.parameters": "Between",
    "plugins.registry": "register register_suite",
    "plugins.study": "Study",
    "problem.ceilings": "require_memory",
    "problem.distribution": "Distribution PriceLaw",
    "problem.instance": "Instance",
    "problem.limits": "Budget Limits",
    "problem.plan": "Plan",
    "problem.prices": "Price PriceTable",
    "problem.referee": "Score evaluate",
    "problem.requests": "Requests",
    "proofs.bracket": "Bracket",
    "proofs.certificate": "save_certificate verify",
    "proofs.duality": "dual_bound proven_bound",
    "reporting.report": "report",
    "results.comparison": "compare",
    "results.loading": "load_results",
    "results.ranking": "rank",
    "running.experiment": "run",
    "running.single": "export score solve",
    "running.studies": "paper",
    "solving.offline": "Deadline OfflineSolver OnlineBound Solution",
    "solving.policy": "Policy Setup Slot",
    "solving.simulation": "play",
}
_HOME = {name: module for module, names in _MODULES.items() for name in names.split()}

__version__ = VERSION

if not TYPE_CHECKING:
    __all__ = sorted(_HOME)

    def __getattr__(name: str) -> Any:
        if name not in _HOME:
            raise AttributeError(f"module 'cachebench' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(f".{_HOME[name]}", __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__
