"""The numbers that steer the searches. They trade time against the gap: none can make a plan or a bound wrong.

Units, and the tolerances that only absorb rounding, stand beside the code that needs them.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # Sizes at which the way of working changes
    tiny_up_to: int = 4_000
    """First-dose columns of the Pyomo model, up to which the exact method takes seconds."""
    exact_below: float = 0.005
    """A tiny instance that is asked for a finer gap goes to the exact method, since rounding a design loses more."""
    exact_up_to: int = 2_000_000
    """Columns of the Pyomo model. More would take all the memory."""
    one_process_up_to: int = 10_000
    """Sites × vaccines × weeks × scenarios, up to which starting processes takes longer than it saves."""
    branch_up_to: int = 15_000
    """Columns on which HiGHS's branch and bound ends in seconds."""
    small_up_to: int = 60_000
    """Columns that HiGHS solves whole with a cost limit as a row, and on which a round costs next to nothing."""
    large_above: int = 500_000
    """Columns above which a program of all scenarios is too slow for HiGHS, and for rounds that barely move it."""
    whole_up_to: int = 750
    """Centres up to which a country is supplied in one piece, so that its flows are the very cheapest."""
    threads_from: int = 25_000
    """Tiles. With fewer, handing them to threads takes longer than it saves."""

    # The most work that a search does
    most_designs: int = 20
    """Each is a solve of every scenario."""
    patience: int = 4
    """Designs in a row that improve neither the plan nor the bound, after which more seldom do."""
    most_nodes: int = 2_000
    """Of HiGHS's branch and bound on a design. Nearly all of its gain comes in the first few hundred."""
    pack_nodes: int = 400
    """Of branch and bound on whole packs, where only a good rounding is wanted."""
    exact_nodes: int = 100_000
    """Of the exact method, so that it ends too."""
    tree_work: float = 2e8
    """Columns × rounds of our own branch and bound, about a minute of one core."""
    tree_rounds: int = 1_500
    """Its rounds, which on a small program cost more than their columns say."""
    node_rounds: int = 12
    """At one of its nodes. A rough bound is still proven, and children carry on from the node's prices."""
    attempts: int = 4
    """Of iterating and then mending the flows, in one scenario under one design."""
    stall_rounds: int = 8
    """Iterations stall when, over at least this many rounds, the error keeps `stall_share` of its size."""
    stall_share: float = 0.8
    """A method that converges does better over half of its rounds."""

    # Shares of the gap that each step may leave
    scenario_share: float = 0.25
    """One scenario under one design. The rest is for the design."""
    thorough_share: float = 0.02
    """The same on a tiny instance, where iterations are cheap."""
    reference_share: float = 0.5
    """A reference cost, since the cost limits rest on it."""
    relaxed_share: float = 1 / 8
    """A relaxed design that is to be rounded, which adds its own loss."""
    rough_share: float = 1 / 3
    """The same for a reference cost or a large program, whose last rounds barely move the design."""
    shared_share: float = 0.5
    """The step that settles the firm weeks. Finishing each scenario gains back most of what it leaves."""
    firm_share: float = 0.8
    """The firm and the later weeks together. Past it, little is left for the design, and they are settled again."""
    weighing: float = 0.02
    """The error at which it is clear which scenarios end above the mean."""
    tighter: float = 4
    """An attempt that falls short is repeated this many times closer."""
    minor: float = 5
    """Times the gap: the share of the objective that the mildest scenarios may have, and be proven only roughly."""
    minor_gap: float = 0.04
    """How roughly. Together they then take a fifth of the gap, and the others leave that much."""
    minor_share: float = 0.5
    """The descent of such a scenario from a like plan. Nearer than that, it mostly swings."""
    rough_gap: float = 0.05
    """The whole gap of a plan that serves only to start from, or to show that there is one."""

    # Staying within a cost limit
    margin: float = 0.05
    """Of the tolerance: the share of a limit that the iterations stay clear of, since mending flows adds cost."""
    overshoot: float = 1.5
    """After passing a limit, the aim is lowered by this many times the excess, so that once is enough."""
    markups: tuple[float, ...] = (1.2, 3)
    """On a euro's price, until a large country's flows keep to the limit. The first loses least."""
    least_euro: float = 0.03
    """Of the usual price of a euro: a floor on a rough one, so that a mild scenario's steps are not too short."""
    design_euro: float = 1.5
    """The same where the design is chosen. A mild scenario's limit can hold it back, and its euro is then dear."""
    least_weight: float = 1e-6
    """The prices of a scenario that weighs less are noise, and no start for its own solve."""
    thrift: float = 1e-4
    """Of the usual price of a euro: a dose that does less good than this is not bought."""
    ageing: float = 0.01
    """Of the cost of keeping a dose: enough to choose the older of two lots, and too little to move a dose for."""

    # Rounding a design
    settled: float = 0.02
    """A relaxed capacity this near an option counts as that option, since the iterations are no more exact."""
    up_from: float = 0.25
    """A dive rounds up from this fraction, since too little capacity costs more than too much."""
    reference_up_from: float = 0.15
    """The same when all is rounded at once, and nothing can make up for it."""
    quick_passes: int = 2
    """Of the first dive, which is enough unless the limits are tight."""
    careful_passes: int = 20
    """Of later dives, in which the open slots have time to make up for each fixed one."""
    reference_passes: int = 8
    """Of a reference cost's dive, which every scenario pays for."""
    most_fixed: float = 0.6
    """Of the open slots in one pass, so that some are left to make up for the others."""
    roundings: int = 3
    """Of one dive, with more or less spent on the design."""
    spend_more: float = 0.05
    """Of the money that the tightest scenario has to spare: what the next rounding adds after one that fitted."""
    cheap_branching: float = 0.3
    """Of `branch_up_to`, where there is a plan already and branching only improves it: a reference cost, or packs."""

    # The iterations
    round: int = 100
    """Iterations between restarts. Measuring a round costs about as much as thirty."""
    cold_rounds: int = 3
    """No measure is worth taking before these."""
    finest: float = 2e-6
    """The relative error that single precision allows."""
    prior: float = 0.3
    """The share of its expected size that a variable keeps in its step, so that one at zero can still move."""
    balance: float = 0.3
    """Dual steps over primal steps, to begin with. Flows settle more slowly than prices."""
    balance_range: tuple[float, float] = (0.03, 30)
    """Outside it, one side stands still."""
    rebalance: float = 1.5
    """The factor by which one round may change the balance without unsettling the iterates."""
    sift: float = 0.02
    """A column at zero sits a round out if its reduced cost is above this share of the prices that it meets."""
    keeping_sift: float = -0.3
    """The same for a write-off in the first rounds, whose rough prices would throw away doses that are needed."""
    keeping_rounds: int = 8
    """How long that holds. Where write-offs gain nothing, most descents have ended by then."""
    hurry: tuple[float, float] = (1.5, 20.0)
    """While a euro's price keeps its direction, its extra move grows by this factor, up to so many of its own."""
    hurry_range: tuple[float, float] = (0.002, 0.3)
    """A smaller relative move of that price is noise, and a larger one throws the other prices off."""

    # Mending the flows
    zone_centres: int = 150
    """In a part that is supplied apart, since the simplex method's time grows faster than the size."""
    zone_trade: float = 1e-4
    """Regions that exchange more than this share of a vaccine's shipments stay in one part."""
    starved: float = 0.75
    """Of the firm doses that were supplied. If the rules leave fewer, settling again gains more than it takes."""
    grave: float = 0.1
    """Of what is at stake. A scenario with less does not shape the firm weeks of a large country."""
    order_gap: float = 0.03
    """The gap of the plan whose doses `priority: best` deals. All orders get the same, so it can be wide."""
    order_any_move: int = 6
    """Up to so many classes, each is tried in every place. Beyond, a round of that takes longer than the solve."""
    orders_kept: int = 6
    """The best order and its runners-up."""
    missed_weight: float = 1000.0
    """A missed second dose counts as this many written off, so it comes first while HiGHS still sees both."""
    amending: tuple[float, float, float, float] = (1.0, 4.0, 5.0, 50.0)
    """What a dose counts for if it is not sent, written off, sent besides, or not given as signed. So shipments are
    cancelled to spare a write-off, and added only to keep an appointment."""
    trims: int = 40
    """Turns of dealing and cutting to the shares. Each turn after the first few only mends a part of a person."""
    near_its_share: float = 0.05
    """An area that has less than this to spare beyond its share is the last to lose a dose, since all would then."""
    protected: float = 10.0
    """Times the best dose's worth: what such a dose counts for besides."""
    idle_waste: float = 0.05
    """Of their weight: write-offs where the fewest missed doses are sought in packs. Only that number is kept."""
    disposal: float = 1e4
    """Times the cost of keeping a dose: a write-off among plans that give the same doses, so that it comes first."""
    sparing: tuple[float, ...] = (1.0, 0.03)
    """Of a dose's worth: what one thrown away counts for, tried in turn until the plan is within the gap."""

    # Objectives that are not linear
    tangents: tuple[int, int] = (4, 40)
    """The least and the most of a descent on `deaths`. The first few still trail the linear plan."""
    fastest_fall: float = 4
    """The most by which one round divides its error. A measure that comes sooner than that allows is wasted."""
    trailing: tuple[float, float, float] = (0.6, 0.93, 0.2)
    """How far a tangent's point follows the flows: at first, the decay, and at least. All the way, it would swing."""
    window: int = 6
    """Steps over which a descent's progress is judged, since single steps rise and fall."""
    swinging: float = 0.03
    """Of the tolerance: a large program that gains less over a window of tangents is only swinging."""
    restarts: int = 4
    """Of a descent on a tiny instance, from other states, since it has several local optima."""
    epidemic_steps: int = 120
    """The most of a descent on an epidemic, each of which runs the epidemic forwards and backwards."""
    epidemic_balance: tuple[float, float] = (3.0, 3e4)
    """Its first and its highest balance, which is high because a long step on an exponential overshoots."""
    curvature: tuple[float, float] = (0.6, 1.2)
    """Over first-order gain, for a step of the right length: 1 ends at the lowest point, and 2 gains nothing."""
    step_change: tuple[float, float] = (1.6, 4.0)
    """The factor by which a step grows, and the most by which it shrinks. Too long costs more than too short."""
    least_progress: tuple[float, float] = (0.1, 0.6)
    """Of the tolerance, in a window of steps, for a small and for a large program to go on."""
    bound_work: float = 3e5
    """Columns × rounds of one scenario's bound on deaths, which keeps it to a tenth of the solve."""
    bound_rounds: tuple[int, int] = (6, 30)
    """The least and the most rounds of that."""
    planes: int = 13
    """Under deaths at each point. More follow the formula more closely, and each round takes longer."""
    halvings: int = 12
    """In the search for a plane that touches both sides. Any plane is valid, so it need not be exact."""
    softness: float = 0.002
    """How far the planes are blended. The highest alone would jump from round to round."""

    # A steady plan
    moving: float = 10.0
    """What a first dose that moves counts for, against a dose that is ordered or shipped otherwise."""
    steadying: tuple[float, ...] = (0.7, 0.3, 0.0)
    """Shares of `steadiness` to aim at in turn, since whole packs and the later weeks lose a little more."""

    # The exact method
    exact_steps: int = 40
    """The most linear programs in one descent."""
    exact_restarts: int = 8
    """Seeded starts of a descent on `deaths`, enough to come within a thousandth of the best of many."""
    exact_designs: int = 4
    """Times that the design follows the tangent of deaths. It seldom moves after the second."""
    exact_settled: float = 1e-6
    """A descent on `deaths` stops once the next linear program promises less than this share, about its tolerance."""
    exact_epidemic_settled: float = 2e-4
    """The same on an epidemic, where each step is dearer."""
    nudge: float = 1e-4
    """Euros added to each dose ordered or sent, so that free doses and free lanes are not used for nothing."""
    pack_thrift: float = 1e-6
    """Of the objective, for all the cost: enough to keep whole packs from being bought for nothing."""
    exact_disposal: float = 1e3
    """As `disposal`, and smaller because this program's other costs span more."""

    # A time limit
    joint_time: float = 0.7
    """Of the time left, for a step on all scenarios together. The rest turns its result into a plan."""
    recovery_rounds: int = 8
    """Mending the flows takes about as long as this many rounds."""
    finishing: tuple[float, float] = (0.3, 250_000)
    """Replaying and writing a plan takes these seconds, and one more for so many site-weeks of a vaccine."""

    regret_steps: tuple[float, ...] = (0.0, 0.125, 0.25, 0.5)
    """Parts of the way from the regret limits to those that giving no first dose meets. Each costs a rough solve."""


TUNING = Tuning()
