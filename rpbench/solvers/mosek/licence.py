"""Looking for a MOSEK licence without using the network, and holding a token during a run."""

import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from rpbench.errors import UnavailableError
from rpbench.timing import waiting

_VARIABLE = "MOSEKLM_LICENSE_FILE"
_SERVER_LINE = re.compile(rb"^\s*(USE_)?SERVER\b", re.MULTILINE)

_ALL_IN_USE = "err_license_max"
_SERVER_FAULTS = (
    *("err_license_server", "err_license_cannot_connect", "err_license_moseklm_daemon"),
    *("err_license_cannot_allocate", "err_flexlm"),
)
SERVER_PATIENCE = 60.0  # seconds, which a restart of the server should not exceed
RETRY_SECONDS = 2.0

environment: ContextVar[Any] = ContextVar("mosek_environment", default=None)
"""The MOSEK environment that holds the tokens of the current run."""


@contextmanager
def holding_tokens() -> Iterator[None]:
    """Wait for tokens, and return them afterwards, so that an idle process holds none."""
    import mosek

    with mosek.Env() as env:
        _wait_for_tokens(env)
        previous = environment.set(env)
        try:
            yield
        finally:
            environment.reset(previous)
            env.checkinall()


def _wait_for_tokens(env: Any) -> None:
    last_answer = time.monotonic()
    while error := _check_out(env):
        code = str(error.errno).rpartition(".")[2]
        if code == _ALL_IN_USE:
            last_answer, reason = time.monotonic(), "all MOSEK tokens are in use; waiting for one"
        elif code in _SERVER_FAULTS and time.monotonic() < last_answer + SERVER_PATIENCE:
            reason = f"MOSEK's licence server does not answer; trying for {SERVER_PATIENCE:g} s"
        else:
            detail = " ".join(str(error.msg).split())[:300]
            raise UnavailableError(
                f"MOSEK has no usable licence ({code}: {detail}). Check {_VARIABLE} and the "
                "licence server, then run the same command again"
            )
        with waiting(reason):
            env.checkinall()  # or two processes could each hold the token that the other lacks
            time.sleep(RETRY_SECONDS)


def _check_out(env: Any) -> Any:
    """Return the error, if any. A licence for linear problems alone lacks the second feature."""
    import mosek

    for feature in (mosek.feature.pts, mosek.feature.pton):
        try:
            with waiting(""):
                env.checkoutlicense(feature)
        except mosek.Error as error:
            if feature == mosek.feature.pts or error.errno != mosek.rescode.err_license_feature:
                return error
    return None


def missing_licence() -> str | None:
    """Explain why there is no usable licence, or return None. A licence server is not contacted."""
    setting = os.environ.get(_VARIABLE, "")
    if "@" in setting or "START_LICENSE" in setting:  # a server, or the licence's own text
        return None
    places = [Path(place) for place in setting.split(os.pathsep) if place]
    places = places or [Path.home() / "mosek" / "mosek.lic"]
    files = [file for place in places for file in (place, *place.glob("*.lic")) if _readable(file)]
    if not files:
        return (
            f"MOSEK has no licence at {', '.join(map(str, places))}; "
            f"put mosek.lic there, or set {_VARIABLE}"
        )
    if any(_SERVER_LINE.search(file.read_bytes()) for file in files):
        return None
    return _checkout_error(files)


def _readable(file: Path) -> bool:
    return os.access(file, os.R_OK) and file.is_file()


def _checkout_error(files: list[Path]) -> str | None:
    import mosek

    paths = os.pathsep.join(map(str, files))
    with mosek.Env() as env:
        env.putlicensepath(paths)
        try:
            env.checkoutlicense(mosek.feature.pts)
        except mosek.Error as error:
            return f"MOSEK refuses the licence {paths} ({error.errno!r}); renew or replace it"
    return None
