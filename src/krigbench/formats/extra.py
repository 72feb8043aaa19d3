"""The optional libraries that formats need."""

from krigbench.optional import EXTRAS
from krigbench.optional import require as require


def require_extra(what: object, extra: str) -> None:
    require(what, *EXTRAS[extra])
