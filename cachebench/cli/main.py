"""The entry point: it names the commands, and turns errors into messages and exit statuses."""

import atexit
import gc
import os
import signal
import sys
import warnings
from typing import Annotated, Any, NoReturn

import typer

from ..errors import InputError, InputWarning, SolverError
from ..machine.memory import spare_address_space
from ..running.messages import plain, plain_output, shown_messages
from ..version import VERSION
from . import advising, experiments, explaining, instances, listing, results

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _version(asked: bool) -> None:
    if asked:
        print(f"cachebench {VERSION}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """How far is a caching algorithm from the best possible? Start with: cachebench run quick"""


app.command()(experiments.run)
app.command()(advising.advise)
app.command("list")(listing.show_all)
for _command in (
    instances.solve,
    instances.score,
    explaining.explain,
    instances.verify,
    instances.export,
    instances.inspect,
    experiments.check,
    results.report,
    results.compare,
    experiments.paper,
):
    app.command()(_command)


def _warn(message: Any, category: type[Warning], *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _stop(status: int, message: object) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(status)


def main(arguments: list[str] | None = None) -> None:
    """Without `arguments`, it takes the process's own and sets the process up as a command."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    if arguments is None:
        # BLAS threads only spin on arrays of this size, and its sums then repeat exactly.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        spare_address_space()
        # Looking for garbage among the libraries' objects, as they load and at exit, took 0.7 s.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        sys.stderr = plain(sys.stderr)  # For good, since a traceback is printed after this returns.
    with plain_output():
        _command_line(arguments)


def _command_line(arguments: list[str] | None) -> None:
    try:
        with shown_messages(), warnings.catch_warnings(action="default", category=InputWarning):
            warnings.showwarning = _warn
            app(arguments, prog_name="cachebench")
    except InputError as error:
        _stop(2, error)
    except SolverError as error:
        _stop(1, error)
    except MemoryError:
        _stop(2, "this does not fit in memory; use longer slots, or less of the trace")
    except OSError as error:
        _stop(1, f"{error}. What was stored is safe; fix this, and repeat the command")
