"""Global envelope tests and central regions."""

from pyspat.envelopes._envelope import envelope
from pyspat.envelopes._from_get import from_get
from pyspat.envelopes._results import CentralRegion, CombinedEnvelopeTest, EnvelopeTest
from pyspat.envelopes._tests import central_region, combined_envelope_test, global_envelope_test

__all__ = [
    "CentralRegion",
    "CombinedEnvelopeTest",
    "EnvelopeTest",
    "central_region",
    "combined_envelope_test",
    "envelope",
    "from_get",
    "global_envelope_test",
]
