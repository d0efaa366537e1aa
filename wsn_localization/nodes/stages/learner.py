"""The node that keeps a site's radio map fresh from live RSSI."""

import threading
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from wsn_localization.core.errors import InputError
from wsn_localization.core.parameters import Parameters, parameter
from wsn_localization.core.stage import Status
from wsn_localization.estimators.dumont.first_map import learned_scans
from wsn_localization.estimators.dumont.learner import Learner
from wsn_localization.estimators.dumont.parameters import LearnParameters
from wsn_localization.intake.guard import Guarded
from wsn_localization.io.files.atomic import check_output
from wsn_localization.io.site_file import save_site
from wsn_localization.nodes.runtime.spinning import run_node
from wsn_localization.nodes.stages.stage_node import StageNode
from wsn_localization.pipeline.learning import site_with
from wsn_localization.pipeline.trackers import LEARNER


@dataclass(frozen=True)
class OutputParameters(Parameters):
    output: str = parameter("", "The site file to write. It may be the one that was read.")


class LearnerNode(StageNode):
    """Fitting a site takes seconds, so a thread of its own does that, from a snapshot."""

    def __init__(self) -> None:
        super().__init__(LEARNER.node, LEARNER)
        output = self.declare(OutputParameters).output
        if not output:
            raise InputError("learner needs the parameter output: the site file to write")
        if learned_scans(self.site) is None:
            self.get_logger().warning("this site has a survey, which renew.scans keeps up better")
        self._output = Path(output)
        check_output(self._output, ())
        self._period = self.declare(LearnParameters).save_period
        self._learner = cast(Learner, cast(Guarded, self.stage).stage)
        self._saved_scans, self._failure = 0, ""
        self._saver = threading.Thread(target=self._save_now_and_then, name="saver")

    def start(self) -> None:
        super().start()
        self._saver.start()

    def close(self) -> None:
        super().close()
        if self._saver.is_alive():
            self._saver.join()
        self._learner.finish_block(hurried=True)
        self._save()

    def status(self) -> Status:
        warnings = [self._failure] if self._failure else []
        saving = Status(warnings=warnings, facts={"scans saved": str(self._saved_scans)})
        return super().status().merged(saving)

    def _save_now_and_then(self) -> None:
        while not self.stopping.wait(self._period):
            self._save()

    def _save(self) -> None:
        with self.lock:
            learned = self._learner.learned()
        if learned.scans == self._saved_scans:
            return
        try:
            save_site(self._output, site_with(self.site, learned))
        except (InputError, OSError) as error:
            self._failure = f"the map was not saved, and any earlier file is unchanged: {error}"
            self.get_logger().warning(self._failure)
        else:
            self._saved_scans, self._failure = learned.scans, ""
            self.get_logger().info(f"saved {self._output}, learned from {learned.scans} scans")


def main() -> int:
    return run_node(LearnerNode)
