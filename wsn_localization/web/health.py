"""The nodes' diagnostics, put in plain words."""

import re
from collections.abc import Mapping

from wsn_localization.estimators.default.anchor_health import faults_in
from wsn_localization.estimators.default.fingerprint.changes import AS_SURVEYED
from wsn_localization.intake.newcomers import APPEARED
from wsn_localization.web.page import Json

# Nodes report each second.
_DEAD_AFTER, _FORGOTTEN_AFTER = 10.0, 600.0
_MOST_NODES = 1000
_SENTENCES = {
    r"silent anchors: (.*)": r"Not heard any more: \1. Check the power.",
    r"anchors that disagree with the map: (.*)": r"Probably moved since the survey: \1.",
    r"frozen anchors: (.*); .*": r"Stuck at one range, and set aside: \1. Try a restart.",
    r"swapped anchors: (.*); .*": r"Hanging at each other's places: \1. Exchange their names.",
    r"misplaced anchors: (.*?); (.*)": r"Not where the site has it: \1; \2.",
    r"only (\d+%) of the site is as surveyed(.*)": r"Only \1 of the site is as surveyed\2.",
    r"no (?:rssi|ranges)\b.* for (\d+) s": r"No readings for \1 seconds. Check the receiver.",
    r"1 lost": "One target is lost. It is found again once its readings fit the map.",
    r"(\d+) lost": r"\1 targets are lost. They are found again once their readings fit the map.",
    r"dropping: no known anchor heard": "Some scans hold none of this site's anchors.",
    r"dropping: shed under overload": "The computer can't keep up, and skips some readings.",
    r"dropping: lost in transit": "Some messages are lost on the network.",
    r"dropping: (stamp .*|repeated stamp|out of order|later than max_lag)": (
        r"Some readings are left out because of their time (\1). Check the sensors' clocks."
    ),
    r"dropping: (.*)": r"Some messages are left out: \1.",
}


class Health:
    """The newest report of each node. Times are those of any steady clock."""

    def __init__(self) -> None:
        self._reports: dict[str, tuple[float, list[str], Mapping[str, str]]] = {}

    def report(
        self, node: str, warnings: list[str], now: float, facts: Mapping[str, str] | None = None
    ) -> None:
        if node in self._reports or len(self._reports) < _MOST_NODES:
            self._reports[node] = now, warnings, facts or {}

    def summary(self, now: float) -> Json:
        """`notices` are sentences, and `faults` says what is wrong with which anchor.
        `surveyed` is the percentage of the site that is as surveyed, if a node knows it."""
        self._reports = {n: r for n, r in self._reports.items() if now - r[0] < _FORGOTTEN_AFTER}
        notices = []
        surveyed: dict[str, str] = {}
        faults: dict[str, str] = {}
        for node, (heard, warnings, facts) in sorted(self._reports.items()):
            if now - heard > _DEAD_AFTER:
                notices.append(f"The node {node} has stopped reporting.")
                continue
            surveyed |= {"surveyed": facts[AS_SURVEYED]} if AS_SURVEYED in facts else {}
            faults |= dict.fromkeys(filter(None, facts.get(APPEARED, "").split(", ")), "new")
            for warning in warnings:
                notices.append(_sentence(node, warning))
                faults |= {name: kind.name.lower() for name, kind in faults_in(warning).items()}
        notices = list(dict.fromkeys(notices))
        return {"notices": notices, "faults": list(faults.items()), **surveyed}


def _sentence(node: str, warning: str) -> str:
    for pattern, sentence in _SENTENCES.items():
        if match := re.fullmatch(pattern, warning):
            return match.expand(sentence)
    return f"The node {node} says: {warning}."
