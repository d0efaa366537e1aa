"""Names the receivers that keep reporting tags although the site does not have them."""

from collections import Counter

from wsn_localization.core.limits import MAX_NAME_LENGTH

# One is named after this many reports, among the last few thousand of all receivers.
_ENOUGH, _MEMORY = 20, 2000
_MOST_NAMED = 10


class Newcomers:
    def __init__(self) -> None:
        self._reports: Counter[str] = Counter()
        self._count = 0

    def note(self, receiver: str, is_known: bool) -> None:
        if not is_known:
            self._reports[receiver[:MAX_NAME_LENGTH]] += 1
        self._count += 1
        if not self._count % _MEMORY:
            self._reports = +Counter({name: n // 2 for name, n in self._reports.items()})

    def warnings(self) -> list[str]:
        often = self._reports.copy().most_common(_MOST_NAMED)
        names = ", ".join(sorted(repr(name) for name, count in often if count >= _ENOUGH))
        return [f"receivers that the survey lacks: {names}; survey again to use them"] * bool(names)
