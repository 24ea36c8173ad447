"""What the national method does when its first way falls short. Each use is logged, at the level DEBUG."""

import logging
from enum import Enum

LOG = logging.getLogger(__name__)


class Fallback(Enum):
    """In the order of the search. `benchmarks.fallbacks` counts how often each is reached, and what it gains."""

    SIDEWAYS = "owed doses or stock need the lanes between warehouses"
    NO_PACKS = "no rounding to packs suits the plan with no first dose, which then sends nothing in the firm weeks"

    REFERENCE_DIVE = "a reference design rounded at once is too dear, and is rounded in passes"
    REFERENCE_UP = "it is still too dear, and every capacity is rounded up"
    REFERENCE_BRANCH = "it is still too dear, and HiGHS branches on it"

    EVERY_PROOF = "rough proofs of the minor scenarios leave too wide a gap, and each gets a linear plan of its own"
    CAREFUL_DIVE = "the design is rounded again, in more passes"
    LOWER_AIM = "that design broke a cost limit, and is rounded again with a lower aim"
    MORE_ROUNDINGS = "the same relaxed design is rounded with more or less money"
    FITTING = "no design fits yet, and one is sought with no objective but the cost limits"
    BRANCH = "HiGHS branches on the design"
    BRANCHED_FLOWS = "its design fits too narrowly for rough flows, and HiGHS finds flows within lower limits"
    TREE = "the program is too large for that, and is branched on with our own bounds"
    NEW_WEIGHTS = "other scenarios ended above the mean than were expected to, and the step is taken again"

    ALL_COLUMNS = "the lanes that the iterations use cannot supply the owed doses, and all are opened"
    LIMIT_ROW = "mended flows pass the cost limit, which becomes a row"
    PRICED_DOWN = "the program is too large for that, and a euro is made dearer"
    BLEND = "the flows still pass the limit, and the cheapest plan is blended in"
    PAID_WRITE_OFFS = "keeping every dose that fits costs more of the objective than the tolerance"
    HASTE = "the time limit has come, and doses are sent just in time"

    CLOSER_FIRM_WEEKS = "the firm weeks leave too wide a gap, and are settled again from closer flows"
    FIRM_TOGETHER = "firm weeks settled by vaccine break a limit, and are settled in one program"
    IDLE_FIRM_WEEKS = "no settling can be followed by every scenario, and the firm weeks give no first dose"
    BRANCH_ON_PACKS = "dealing out packs loses too much, and HiGHS branches on them"

    def taken(self) -> bool:
        """Called last in the condition that leads to it. Only the benchmark makes it say no."""
        LOG.debug("%s: %s", self.name, self.value)
        return True
