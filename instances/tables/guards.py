"""Text in a CSV file that a spreadsheet would run, or has failed to calculate.

An apostrophe before such text keeps it text, and the readers take the apostrophe off again.
"""

import re
from typing import Any

ERROR_VALUE = (
    r"#(N/A|NULL!|DIV/0!|VALUE!|REF!|NAME\?|NUM!|SPILL!|CALC!|ERROR!|GETTING_DATA|NV|WERT!|BEZUG!|ZAHL!)|Err:5\d\d"
)
_RUNS = r"'*[ \"]*[=+\-@\t\r]"
# A spreadsheet splits at its own separator, whatever the file's is, and then quotation marks protect nothing.
_OTHER_SEPARATORS = {",": r";\t\r\n", "\t": r";,\r\n"}
_PLACES = {
    delimiter: rf"(?:^(?='*(?:{ERROR_VALUE})\Z)|(?:^|(?<=[{others}]))(?={_RUNS}))"
    for delimiter, others in _OTHER_SEPARATORS.items()
}
_TO_GUARD = {delimiter: re.compile(place) for delimiter, place in _PLACES.items()}
_GUARDED = {delimiter: re.compile(place + "'") for delimiter, place in _PLACES.items()}
_SURVIVES_AS_NUMBER = re.compile(r"-[1-9]\d{0,10}", re.ASCII)


def guarded(cell: Any, delimiter: str = ",") -> Any:
    if cell is None or isinstance(cell, int | float):
        return cell
    text = str(cell)
    return text if _SURVIVES_AS_NUMBER.fullmatch(text) else _TO_GUARD[delimiter].sub("'", text)


def unguarded(text: str, delimiter: str) -> str:
    return _GUARDED.get(delimiter, _GUARDED[","]).sub("", text) if "'" in text else text
