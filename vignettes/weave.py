"""Run one Markdown vignette in the current folder, and write it as HTML with its results.

Blocks marked `python` or `sh` are run in order, and any error stops the run. A Python block shows
what it prints and the value of its last line. With `cmdstan` after the language, a block runs only
where there is a CmdStan. A comment such as `<!-- check: fit.converged -->` is unseen by readers,
and stops the run if the results no longer bear out the words around it.
"""

import ast
import base64
import contextlib
import io
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

import pandas as pd
from markdown_it import MarkdownIt
from markdown_it.token import Token
from markupsafe import Markup
from matplotlib.figure import Figure
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import get_lexer_by_name

from ipmstan.engines.cmdstan_build import find_cmdstan
from ipmstan.errors import InputError
from ipmstan.report import html_tables
from ipmstan.report.figures import figure_bytes

_CLAIM = re.compile(r"<!-- check:(.*)-->\s*", re.DOTALL)
_STYLES = Path(html_tables.__file__).parent / "templates"
_OWN_STYLE = """
body { max-width: 55rem; }
p, li { max-width: none; }
pre { overflow-x: auto; overflow-wrap: normal; margin: 0; line-height: 1.4; }
.ipmstan pre { font-size: .82em; }
.highlight { margin: 1em 0; padding: .8em 1em; border-radius: 6px; }
.output { margin: 1em 0; padding-left: 1em; border-left: 3px solid var(--rule); }
.output img { max-width: 100%; }
.ipmstan .output tbody th { border-bottom: 1px solid var(--rule); }
.ipmstan > table td { white-space: normal; overflow-wrap: normal; vertical-align: top; }
"""
_PAGE = Markup("""<!doctype html>
<html lang="en-GB"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title><style>{style}</style></head>
<body class="ipmstan">
{body}
</body></html>
""")
_NO_CMDSTAN = Markup(
    '<p class="alert">Not run: there was no CmdStan where this page was built.</p>'
)


def weave(source: Path, out: Path) -> None:
    markdown = MarkdownIt("commonmark").enable("table")
    tokens = markdown.parse(source.read_text(encoding="utf-8"))
    names: dict[str, Any] = {"__name__": "vignette"}
    for token in tokens:
        if token.type == "fence":
            token.content, token.type = _block(token, source, names), "html_block"
        elif (claim := _CLAIM.fullmatch(token.content)) and not eval(f"({claim[1]})", names):
            raise SystemExit(f"{source.name}: this is no longer true:{claim[1]}")
        for link in token.children or ():
            if link.type == "link_open":
                link.attrs["href"] = _relinked(str(link.attrs["href"]), source, out)
    styles = [(_STYLES / name).read_text(encoding="utf-8") for name in ("parts.css", "page.css")]
    styles += [HtmlFormatter().get_style_defs(".highlight"), _OWN_STYLE]
    body = markdown.renderer.render(tokens, markdown.options, {})
    page = _PAGE.format(title=tokens[1].content, style=Markup("".join(styles)), body=Markup(body))
    (out / f"{source.stem}.html").write_text(page, encoding="utf-8")


def _block(token: Token, source: Path, names: dict[str, Any]) -> str:
    language, *needs = token.info.split() or ["text"]
    line = (token.map or [0])[0] + 1
    code = Markup(highlight(token.content, get_lexer_by_name(language), HtmlFormatter()))
    if "cmdstan" in needs and not _has_cmdstan():
        print(f"{source.name}, line {line}: not run, because no CmdStan was found.")
        return code + _NO_CMDSTAN
    shown = Markup()
    if language == "python":
        shown = _run_python("\n" * line + token.content, source, names)
    elif language == "sh":
        shown = _run_shell(token.content, f"{source.name}, line {line}")
    return code + Markup('<div class="output">{}</div>\n').format(shown) if shown else code


def _run_python(code: str, source: Path, names: dict[str, Any]) -> Markup:
    module, value = ast.parse(code, source), None
    last = module.body.pop() if isinstance(module.body[-1], ast.Expr) else None
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(compile(module, source, "exec"), names)
        if isinstance(last, ast.Expr):
            value = eval(compile(ast.Expression(last.value), source, "eval"), names)
    return _text(printed.getvalue()) + _displayed(value)


def _run_shell(code: str, place: str) -> Markup:
    command = ["bash", "-euo", "pipefail", "-c", code]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode:
        raise SystemExit(f"{place}: exit status {done.returncode} from\n{code}\n{done.stdout}")
    return _text(done.stdout)


def _displayed(value: Any) -> Markup:
    if isinstance(value, Figure):
        image = base64.b64encode(figure_bytes(value, "png")).decode()
        tag = Markup('<img alt="The plot" width="{:.0f}" src="data:image/png;base64,{}">')
        return tag.format(90 * value.get_figwidth(), image)
    if isinstance(value, pd.DataFrame):
        return Markup('<div class="scroll">{}</div>').format(Markup(value.to_html(border=0)))
    if hasattr(value, "_repr_html_"):
        return Markup(value._repr_html_())
    return _text("" if value is None else repr(value))


def _text(text: str) -> Markup:
    return Markup("<pre>{}</pre>").format(text) if text.strip() else Markup()


def _has_cmdstan() -> bool:
    try:
        os.environ["CMDSTAN"] = str(find_cmdstan())
    except InputError:
        return False
    return True


def _relinked(address: str, source: Path, out: Path) -> str:
    """A link to another vignette leads to its page, and one to the manual to that file."""
    if re.match(r"\w+:|#", address):
        return address
    name, mark, section = address.partition("#")
    target = (source.parent / name).resolve()
    if not target.exists():
        raise SystemExit(f"{source.name}: the link to {address} leads nowhere.")
    if target.parent == source.parent:
        return f"{target.stem}.html{mark}{section}"
    return f"{Path(os.path.relpath(target, out)).as_posix()}{mark}{section}"


if __name__ == "__main__":
    weave(*(Path(argument).resolve() for argument in sys.argv[1:]))
