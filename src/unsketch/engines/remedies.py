"""What to tell the user when a server says no. The same failure reads the same on every engine."""

CONNECT_SECONDS = 15

CHARACTER_SET = (
    "a text, such as a new key in a repair, has a character that the column's character set "
    "lacks, or two columns have unlike collations; convert the column to utf8mb4"
)
LOST = "nothing was concluded from the rows read so far, so run it again"
PERMISSION = "ask for the right to SELECT from it, or log in as another user"
READ_ONLY = "give a query that only reads"
STANDBY = "raise the standby's max_standby_streaming_delay, or turn on hot_standby_feedback"
STATEMENT = "check the table or query"
TIMEOUT = "if a time limit stopped it, raise the limit for this user"


def for_connecting(cause: str, password_places: str) -> str:
    """Return the message for a failure to connect. Drivers give its kind only in words."""
    cause = cause.removeprefix("FATAL:").strip().rstrip(".")
    words = cause.lower()
    if "password" in words:
        remedy = f"check the user, and the password in {password_places} or the URL"
    elif "timeout" in words or "timed out" in words:
        remedy = "check the host and port, or wait longer with ?connect_timeout=SECONDS"
    elif "ssl" in words or "certificate" in words:
        remedy = "check the SSL settings in the URL, and the server's certificate"
    elif "database" in words:
        remedy = "check the database's name, and the user's right to it"
    else:
        remedy = "check the URL, and that the server is running"
    return f"cannot connect: {cause}; {remedy}"
