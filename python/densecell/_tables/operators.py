"""Which column names the operator, and which of its values are one name spelt differently."""

import difflib
import re

from densecell._tables import headings
from densecell._tables.table import Table, mostly

_HEADINGS = (
    "operator operatorname operateur operador operadora operatore nomop codeop carrier mno "
    "provider betreiber netzbetreiber licensee network mnc net plmn mccmnc operatorid operatorcode"
)
_COUNTRY_HEADINGS = "mcc mobilecountrycode countrycode country"
_WORD = re.compile(
    r"operat[oöø]+r\w*|operateur|operador\w*|operaattori|оператор\w*|\w*betreiber\w*|\w*anbieter"
    r"|company|licen[sc]ee|\w*holder|owner|provider|carrier|mno|telco|brand|organi[sz]ation"
    r"|exploitant|societe|titulaire|empresa|compania|entidade?|prestadora?|titular|concesionario"
    r"|gestore|societa|firma|unternehmen|\w*inhaber|\w*houder|provozovatel|szolgaltato|компания"
    r"|.*(?:运营商|運營商|業者|通信会社|통신사|사업자).*"
)
_OTHER_WORD = re.compile(r"site|ref|reference|address|type|freq\w*|band|structure|tower|land|mast")
_LEGAL_FORM = r"ltda?|limited|inc|llc|plc|corp|gmbh|ag|s ?a|sas|s ?p ?a|[bn] ?v|oyj?|pty|z o o"
_COMPANY = re.compile(
    rf" (?:{_LEGAL_FORM})$|\b(?:tele[ck]om\w*|mobile?|movil|wireless|cellular|communications"
    r"|vodafone|orange|telefonica|movistar|claro|telia|telenor|airtel|mtn|verizon|o2)\b"
)


def column_of(table: Table) -> int | None:
    """By a usual heading, or else by a word of its heading or by values that look like firms."""
    for at in headings.among(table.header, _HEADINGS):
        return at
    for at, name in enumerate(table.header[: headings.MOST_SEARCHED]):
        words, sample = headings.words(name), table.sample(at)
        names = [" ".join(headings.words(value)) for value in set(sample)]
        if any(map(_OTHER_WORD.fullmatch, words)) or not mostly([n[:1].isalpha() for n in names]):
            continue
        firms = len(names) <= len(sample) / 2 and mostly([_COMPANY.search(n) for n in names])
        if firms or any(map(_WORD.fullmatch, words)):
            return at
    return None


def telling_columns(table: Table) -> list[int]:
    """Those that together tell operators apart. A network's code holds within one country."""
    column = column_of(table)
    is_named = column is not None and not mostly(
        [cell.isdecimal() for cell in table.sample(column)]
    )
    countries = [] if is_named else headings.among(table.header, _COUNTRY_HEADINGS)[:1]
    return countries if column is None else [column, *countries]


def nearly_same(first: str, second: str) -> bool:
    """Whether two names differ only by a legal form, by added words or by a slip in a long word."""
    one, other = (
        re.sub(f" (?:{_LEGAL_FORM})$", "", " ".join(headings.words(name))).split()
        for name in (first, second)
    )
    shorter, longer = sorted((one, other), key=len)
    return bool(shorter) and all(
        word in longer or (len(word) > 4 and word.isalpha() and _close(word, longer))
        for word in shorter
    )


def _close(word: str, others: list[str]) -> bool:
    return bool(difflib.get_close_matches(word, others, cutoff=0.81))
