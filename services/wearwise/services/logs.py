"""One JSON object per line on standard error, from our code and from libraries, with secrets blanked."""

import logging
import re
import sys
from typing import Any

import structlog
from structlog.typing import Processor

from wearwise.services.settings import Settings

log: structlog.typing.FilteringBoundLogger = structlog.get_logger()

# Nothing is meant to log a secret. This catches one that a user pastes into a path, or a library into an error.
_SECRET = re.compile(r"(?<=\bww_)[\w-]{20,}|(?<=\bwhsec_)[\w+/=]+|(?<=://)[^/@\s\"]*:[^/\s\"]*(?=@)")


def configure_logs(settings: Settings) -> None:
    level = logging.getLevelNamesMapping()[settings.log_level.upper()]
    initial_key = settings.initial_key.get_secret_value() if settings.initial_key else None

    def blank(_logger: Any, _method: str, line: Any) -> str:
        return _SECRET.sub("***", line.replace(initial_key, "***") if initial_key else line)

    steps: list[Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", key="time"),
        structlog.processors.format_exc_info,
        structlog.processors.JSONRenderer(),
        blank,
    ]
    structlog.configure(
        processors=steps,
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: _Lines(),
        cache_logger_on_first_use=True,
    )
    handler = logging.StreamHandler(sys.stderr)
    formatter = structlog.stdlib.ProcessorFormatter
    handler.setFormatter(formatter(processors=[formatter.remove_processors_meta, *steps]))
    logging.basicConfig(handlers=[handler], level=max(level, logging.WARNING), force=True)
    logging.captureWarnings(True)


class _Lines:
    def msg(self, line: str) -> None:
        try:
            sys.stderr.write(line + "\n")
            sys.stderr.flush()
        except OSError:  # a full disk or a closed pipe must not fail the work that is being logged
            return

    debug = info = warning = error = critical = msg
