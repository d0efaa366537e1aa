"""Whether a scan was taken on surveyed ground, by how badly even its best cell explains it.

A scan's misfit is minus its log-likelihood for each reading there. `fit` measures its usual size
and spread on held-out scans, and the scan's strangeness z is its distance above that, in spreads.
"""

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.site.tuning import Tuning

# The log odds of unsurveyed ground before any scan.
UNSURVEYED_ODDS = -3.0
# Later scans are about half a spread stranger than held-out ones, and those from elsewhere five.
_EVEN_STRANGENESS = 2.75
_MOST_EVIDENCE = 4.0


def strangeness(misfits: Array, counts: Array, tuning: Tuning) -> Array:
    """The misfit of a scan with fewer readings than usual varies more by chance."""
    spread = tuning.misfit_spread * np.maximum(tuning.usual_readings / counts, 1.0) ** 0.25
    return np.asarray((misfits - tuning.misfit) / spread)


def unsurveyed_evidence(z: Array) -> Array:
    """The log likelihood ratio: linear in z, as for two Gaussians of one width, but bounded."""
    return np.asarray(
        np.minimum(np.maximum(z - _EVEN_STRANGENESS, -_MOST_EVIDENCE), _MOST_EVIDENCE)
    )


def unsurveyed_variance(z: Array, tuning: Tuning) -> Array:
    """Along one axis. The stranger a scan, the further from the survey it was taken."""
    return np.asarray(np.square(tuning.error * (1 + np.minimum(np.maximum(z, 2.0), 12.0) / 2)))
