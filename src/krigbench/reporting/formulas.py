"""Rewrites the formulas of a Markdown page in the form that GitHub and GitLab render.

Between bare dollars, they read a formula as Markdown first, which eats its stars and backslashes.
"""

import re
import textwrap

# Code, and formulas already rewritten, match first and so are kept as they are.
PARTS = re.compile(
    r"""
    ^[ ]*(?P<fence>`{3,}).*?^[ ]*(?P=fence) | \$`[^`]+`\$ | (?P<ticks>`+)[^`].*?(?P=ticks) | \\.
    | ^(?P<indent>[ ]*)\$\$(?P<display>.+?)\$\$[ ]*$
    | \$(?P<inline>[^\s$](?:(?:(?!\n\n)[^$`])*?[^\s$\\])?)\$(?!\d)
    """,
    re.DOTALL | re.MULTILINE | re.VERBOSE,
)


def for_git_hosts(page: str) -> str:
    return PARTS.sub(_rewrite, page)


def _rewrite(part: re.Match[str]) -> str:
    if not (formula := part["display"] or part["inline"]):
        return part[0]
    # GitHub refuses this command.
    formula = re.sub(r"\\operatorname(\{\w+\})(\(?)", lambda m: rf"\mathrm{m[1]}" + (m[2] or r"\,"), formula)
    formula = " ".join(formula.split())
    return (
        textwrap.indent(f"```math\n{formula}\n```", part["indent"]) if part["display"] else f"$`{formula}`$"
    )
