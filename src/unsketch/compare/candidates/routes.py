"""The one place that chooses how the rows that may differ are found."""

import secrets

from unsketch.compare.candidates import in_database, join, unshared
from unsketch.compare.candidates.found import Candidates
from unsketch.compare.plan.planning import Plan
from unsketch.errors import InputError


def find_candidates(plan: Plan) -> Candidates:
    """Take the route that the request names, or else the cheapest that the tables allow."""
    tables, matching, say = plan.tables, plan.matching, plan.reading.say
    method, capacity, seed = plan.request.method, plan.request.capacity, plan.request.seed
    if (method, capacity) == ("auto", None) and (
        rest := unshared.find_candidates(tables, matching, seed, say)
    ):
        return rest
    if method in ("auto", "database"):
        found = in_database.find_candidates(
            tables[0], tables[1], matching, seed=seed, capacity=capacity,
            forced=method == "database", reading=plan.reading,
        )  # fmt: skip
        if not isinstance(found, str):
            return found
        if method == "database":
            raise InputError(f"cannot compare inside the databases: {found}; leave out --method")
        if found:
            say(f"note: streaming both tables, since {found}")
            method = "join"
    if method == "join" or (method == "auto" and capacity is None):
        return join.find_candidates(tables, matching, seed)
    from unsketch.compare.candidates import sketched  # This loads Numba.
    from unsketch.tables.spool import rereadable

    seed = secrets.randbits(64) if seed is None else seed
    return sketched.find_candidates(list(map(rereadable, tables)), matching, capacity, seed, say)
