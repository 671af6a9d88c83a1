"""Keeping passwords and signatures out of what is shown or saved."""

import re

# What follows a URL's # up to an @, if that @ belongs to a query or a quoted name.
QUERY_BEFORE_AT = r"[^@]*?(?:[\"`]|(?i:(?<![a-z])(?:select|values|table|from))(?:[\s(*']|%20))"

_SCHEME = r"\b[A-Za-z][A-Za-z0-9+.-]*://"
# A password that was not escaped may hold any mark, so all up to the last @ goes.
_PASSWORD = re.compile(rf"({_SCHEME}[^\s:/?#]*:)\S*@")
_PASSWORD_IN_URL = re.compile(
    rf"({_SCHEME}[^:/?#]*:)(?!\d+/[^@#]*#{QUERY_BEFORE_AT}).*@", re.DOTALL
)
# A URL whose :// is mistyped or missing, or was cut to :/ by pathlib. C:\ starts no such text.
_PASSWORD_IN_NEAR_URL = re.compile(
    r"\A(?!\w:[\\/])(\s*(?:[\w+.:-]*?(?::/+|//+)|[a-z][\w+]*/)?"
    r"[^\s:/\\?#]*:)(?!//).*@",
    re.DOTALL | re.IGNORECASE,
)
# On the web a token often stands where the user's name would.
_TOKEN = re.compile(r"(\bhttps?:/+)[^\s:/?#@]+@", re.IGNORECASE)
# Stores name their signatures in many ways, so the whole query of a web address goes.
_WEB_QUERY = re.compile(r"(\bhttps?:/[^\s?#]*\?)[^\s#'\"]*[^\s#'\".,;:)]", re.IGNORECASE)
_QUOTED = r"'(?:[^'\\]|\\.)*'|\"[^\"]*\"|\{[^}]*\}"
_SETTING_IN_URL = re.compile(
    r"((?:^|[?&;\s])[\w-]*(?:password|passwd|pwd|secret|token|signature|sig|credential|_key)=)"
    rf"({_QUOTED}|(?:[^&;#\s]|[&;](?![\w-]+=|\s|$))*)",
    re.IGNORECASE,
)
# Only a login can show that such a # starts the table's name, and is no part of the password.
_PASSWORD_BEFORE_HASH = re.compile(r"(\A[^#]*[?&]\w*password=)[^&#]*#.*", re.I | re.DOTALL)
# As libpq, ODBC and Azure write them.
_SETTING = re.compile(
    r"((?<![\w/])\w*(?:password|passwd|pwd|AccountKey|AccessSignature)\s*=\s*+)"
    rf"(?!\*\*\*)({_QUOTED}|(?:\\.|\S)*)",
    re.IGNORECASE,
)


def redacted(text: str) -> str:
    """Return a message with *** for each password and signature in it."""
    if ":/" in text:
        text = _TOKEN.sub(r"\1***@", _PASSWORD.sub(r"\1***@", text))
        text = _SETTING_IN_URL.sub(r"\1***", _WEB_QUERY.sub(r"\1***", text))
    return _SETTING.sub(r"\1***", text)


def redacted_url(url: str) -> str:
    """As `redacted`, for a text that is one address, whose password may then hold any mark."""
    url = _PASSWORD_IN_URL.sub(r"\1***@", url, count=1)
    url = _PASSWORD_BEFORE_HASH.sub(r"\1***", url)
    if "://" not in url:
        url = _PASSWORD_IN_NEAR_URL.sub(r"\1***@", url)
        if (setting := _SETTING.search(url)) and "#" not in url[: setting.start()]:
            url = f"{url[: setting.end(1)]}***"  # Nobody knows where one that is not quoted ends.
    return redacted(url)
