"""Tables as LaTeX that needs only booktabs, and that fits a page without being scaled."""

import re
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache

from geoopt.report.blocks import Table

#: In points: the text of the article class, which is about the narrowest in use.
TEXT_WIDTH = 345.0
_MOST_LINES = 50
_PADDING = 3
#: The longest line of a cell that is tried, in characters, before a table is cut into panels.
_WRAPS = (70, 50, 40, 32, 24)
_SHORTEST_HEADING = 8
_NUMBER = re.compile(r"(-?\d[\d.e+-]*|∞|)( .*)?")
_MINUS = re.compile(r"(?:^|(?<=\de))-(?=\d)")
_SYMBOLS = {character: f"\\{character}" for character in "&%$#_{}"}
_SYMBOLS |= {character: f"{{{character}}}" for character in "[*"}
_SYMBOLS |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_SYMBOLS |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': "''"}
_SYMBOLS |= {"–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", "…": r"\ldots{}"}
_SYMBOLS |= {"ı": r"\i{}", "ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}"}
_MATH = {"∞": r"\infty", "±": r"\pm", "×": r"\times", "−": "-", "·": r"\cdot", "°": r"^\circ"}
_MATH |= {"≤": r"\leq", "≥": r"\geq", "≈": r"\approx", "→": r"\rightarrow", "√": r"\surd"}
_MATH |= {
    "µ": r"\mu",
    "λ": r"\lambda",
    "Λ": r"\Lambda",
    "ς": r"\varsigma",
    "ο": "o",
    "∆": r"\Delta",
}
_MATH |= {c: f"^{n}" for n, c in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
_MATH |= {c: f"_{n}" for n, c in enumerate("₀₁₂₃₄₅₆₇₈₉")}
_MATH |= {c: "\\" + unicodedata.name(c).split()[-1].lower() for c in "αβγδεζηθικμνξπρστυφχψω"}
_MATH |= {c: "\\" + unicodedata.name(c).split()[-1].title() for c in "ΓΔΘΞΠΣΥΦΨΩ"}
_SYMBOLS |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True))
_SYMBOLS |= {character: f"${command}$" for character, command in _MATH.items()}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304", "`'^~=", strict=True))
_ACCENTS |= dict(zip("\u0306\u0307\u0308\u030a\u030b\u030c\u0327", 'u."rHvc', strict=True))


def escaped(text: str) -> str:
    """Text that stays text, under pdfLaTeX too."""
    text = "".join(map(_character, " ".join(text.split())))
    return _MINUS.sub("$-$", text)


@lru_cache(4096)
def _character(character: str) -> str:
    if character in _SYMBOLS or " " <= character <= "~":
        return _SYMBOLS.get(character, character)
    base, *marks = list(unicodedata.normalize("NFKD", character))
    if (base in _SYMBOLS or base.isascii()) and base.isprintable() and set(marks) <= set(_ACCENTS):
        text = _character(base)
        for mark in marks:
            text = f"\\{_ACCENTS[mark]}{{{text}}}" if base.isascii() else text
        return text
    number = f"{{[}}U+{ord(character):04X}]"
    if not character.isprintable():
        return number
    return rf"\ifdefined\Umathchar {character}\else {number}\fi{{}}"  # only Unicode engines have it


@lru_cache(4096)
def _width(text: str, strong: bool) -> float:
    """In points, at the size that tables are set in; rather too much than too little."""

    def of(character: str) -> float:
        if "U+" in _character(character):
            return 42.0
        widths = ((" .,:;!'ijlft()[]-", 3.3), ("WM%@m&", 8.7), ("+=<>w#", 6.7), ("—…", 9.0))
        usual = 4.5 if character.isascii() and not character.isupper() else 6.7
        usual = 4.25 if character.isdecimal() else 8.5 if character == "∞" else usual
        return next((width for some, width in widths if character in some), usual)

    return (sum(map(of, text)) + 3.4 * len(_MINUS.findall(text))) * (1.16 if strong else 1.0)


def _lines(text: str, wrap: int) -> list[str]:
    """Text of very wide characters is wrapped sooner."""
    if len(text) < 4:
        return [text]
    narrow = 5.5 * len(text) / _width(text, False)
    wrap = wrap if narrow > 0.7 else max(int(wrap * narrow), 1)
    return (textwrap.wrap(text, wrap) if len(text) > wrap else None) or [text]


class _Column:
    """``cells`` has the lines of the heading, and then those of each row."""

    def __init__(self, table: Table, at: int, wrap: int) -> None:
        texts = [str(text) for text in table.frame.iloc[:, at]]
        heading = str(table.frame.columns[at])
        self.is_numbers = at > 0 and all(_NUMBER.fullmatch(text) for text in texts)
        body = [_lines(text, wrap) for text in texts]
        longest = max(len(line) for lines in [*body, [""]] for line in lines)
        longest = max(longest, _SHORTEST_HEADING, *map(len, heading.split()))
        self.cells = [_lines(heading, min(longest, wrap)), *body]
        self.strong = [(row, at) in table.strong for row in range(-1, len(texts))]
        pairs = zip(self.cells, self.strong, strict=True)
        self.width = 2 * _PADDING + max(_width(one, bold) for lines, bold in pairs for one in lines)

    @property
    def side(self) -> str:
        return "r" if self.is_numbers else "l"

    def typeset(self, row: int) -> str:
        form = r"\textbf{{{}}}" if self.strong[row] else "{}"
        lines = [form.format(escaped(line)) for line in self.cells[row]]
        if len(lines) == 1:
            return lines[0]
        begin = rf"\begin{{tabular}}[{'t' if row else 'b'}]{{@{{}}{self.side}@{{}}}}"
        return begin + r"\\".join(lines) + r"\end{tabular}"


def latex_pages(table: Table, width: float = TEXT_WIDTH) -> list[str]:
    """One text for each page. A table that is too wide becomes panels, one under another."""
    room = width + 2 * _PADDING  # there is none at the outer edges
    longest = max(map(len, map(str, [*table.frame.columns, *table.frame.to_numpy().ravel()])))
    for wrap in dict.fromkeys(min(one, max(longest, _WRAPS[-1])) for one in _WRAPS):
        columns = [_Column(table, at, wrap) for at in range(table.frame.shape[1])]
        if sum(column.width for column in columns) <= room:
            break
    pages: list[list[str]] = [[]]
    used = 0
    for panel in _panels(columns, table.leading, room):
        for lines, text in _tabulars(panel):
            if used and used + lines > _MOST_LINES:
                pages, used = [*pages, []], 0
            pages[-1].append(text)
            used += lines
    size = rf"\fontsize{{8}}{{9.5}}\selectfont\setlength{{\tabcolsep}}{{{_PADDING}pt}}"
    return [f"{{{size}%\n" + "\\par\\medskip\n".join(page) + "\\par}\n" for page in pages]


def _panels(columns: list[_Column], leading: int, room: float) -> Iterator[list[_Column]]:
    while leading and sum(column.width for column in columns[:leading]) > room - max(
        (column.width for column in columns[leading:]), default=0
    ):
        leading -= 1
    panel = columns[:leading]
    for column in columns[leading:]:
        if panel[leading:] and sum(one.width for one in panel) + column.width > room:
            yield panel
            panel = columns[:leading]
        panel = [*panel, column]
    yield panel


def _tabulars(panel: Sequence[_Column]) -> Iterator[tuple[int, str]]:
    """Each with the lines that it takes up."""
    count = len(panel[0].cells)
    heights = [max(len(column.cells[row]) for column in panel) for row in range(count)]
    heading, *rows = (
        " & ".join(one.typeset(row) for one in panel) + r" \\" for row in range(count)
    )
    begin = rf"\noindent\begin{{tabular}}{{@{{}}{''.join(one.side for one in panel)}@{{}}}}"
    parts: list[list[int]] = [[]]
    around = heights[0] + 2  # the heading, the rules and the space below
    for row, height in enumerate(heights[1:]):
        if parts[-1] and around + sum(heights[1 + at] for at in parts[-1]) + height > _MOST_LINES:
            parts.append([])
        parts[-1].append(row)
    for part in parts:
        lines = [begin, r"\toprule", heading, r"\midrule", *(rows[at] for at in part)]
        text = "\n".join([*lines, r"\bottomrule", r"\end{tabular}%", ""])
        yield around + sum(heights[1 + at] for at in part), text
