"""The evidence as JUnit XML, which CI servers show as a test for each table."""

from xml.etree import ElementTree

from unsketch.display.text import printable
from unsketch.verifying.result import Outcome
from unsketch.verifying.views import text

# A difference is a failure. Not knowing is an error, and never a pass or a skip.
_OUTCOMES = {
    **dict.fromkeys(("different", "missing", "extra"), "failure"),
    **dict.fromkeys(("error", "unsettled"), "error"),
}
_SUITE = "unsketch verify"


def junit_xml(outcome: Outcome) -> str:
    """Return one test suite, in ASCII."""
    suites = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(suites, "testsuite", name=_SUITE)
    properties = ElementTree.SubElement(suite, "properties")
    facts = {"before": outcome.sides[0][0], "after": outcome.sides[1][0]}
    for name, value in {**facts, "verdict": outcome.verdict, "version": outcome.version}.items():
        ElementTree.SubElement(properties, "property", name=name, value=printable(value))
    for table in outcome.tables:
        case = _case(suite, table.name, table.seconds, table.status, text.findings(table))
        if remarks := text.remarks(table, outcome):
            ElementTree.SubElement(case, "system-out").text = "\n".join(map(printable, remarks))
    if outcome.doubts:
        _case(suite, "no doubt remains", 0, "error", outcome.doubts)
    if outcome.omissions:
        left_out = (printable(f"not compared: {one}") for one in outcome.omissions)
        ElementTree.SubElement(suite, "system-out").text = "\n".join(left_out)
    for element in suites, suite:
        for name, tag in {"tests": "", "failures": "/failure", "errors": "/error"}.items():
            element.set(name, str(len(suite.findall(f"testcase{tag}"))))
        element.set("time", str(outcome.seconds))
    suite.set("timestamp", outcome.started_at[:19])
    ElementTree.indent(suites)
    return ElementTree.tostring(suites, "us-ascii", xml_declaration=True).decode()


def _case(
    suite: ElementTree.Element, name: str, seconds: float, status: str, findings: list[str]
) -> ElementTree.Element:
    case = ElementTree.SubElement(
        suite, "testcase", name=printable(name), classname=_SUITE, time=str(seconds)
    )
    if outcome := _OUTCOMES.get(status):
        said = list(map(printable, findings))
        ElementTree.SubElement(
            case, outcome, type=status, message="; ".join(said)
        ).text = "\n".join(said)
    return case
