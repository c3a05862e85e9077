"""How to read each picture, by the function that draws it and the figure that it is given."""

from .finding import Drawing

_BAND = "The band is the simulation's 95% interval."
_WHISKERS = "Whiskers are 95% intervals."
_ORDER = "Where whiskers (95% intervals) overlap, the order may be chance."
_CHANNELS = "Each bar starts where those above it end, and hatched bars are contagion."
CAPTIONS = {
    "availability": "The chance that the plant works at each moment. Failures and maintenance "
    f"lower the curve, and repairs raise it again. {_BAND}",
    "backtest_counts": "Dots are the banks that really fell after each forecast, and the thick "
    "line is the number expected. With a right model, about one dot in 20 lies above the steps.",
    "calibration": "How often a fall came, against the chance that was forecast for it. A right "
    "model is on the diagonal, and points above it are falls that it underrated.",
    "cascade": "The banks in the order of their defaults, clockwise from the top. A marker's shape "
    "gives the round of its default. Dark arrows are losses, from debtor to creditor.",
    "cumulative_loss": "The debts expected to have gone unpaid so far. The curve is steep where "
    f"losses come fastest. {_BAND}",
    "curves": "One line for each case in the legend, to set beside the paper's figure. Simulated "
    "points have whiskers for their 95% intervals.",
    "default_counts": "How likely each number of defaults is. Weight on the right means that banks "
    "fail together. Where a second series is drawn, it shows the same banks if no shock excited "
    "another.",
    "default_counts.falls": "How likely each number of falls in share prices is. Weight on the "
    "right means that banks fall together.",
    "default_fraction": "In a very large system, the chance that more than a given share of the "
    "banks default. Pick a share on the bottom axis, and read the chance of a worse outcome.",
    "default_probability": f"Each bank's chance of default, the riskiest on top. {_ORDER}",
    "default_probability.falls": "Each bank's chance that its share price falls that far, the "
    f"highest on top. It is not the chance of a default. {_ORDER}",
    "default_tail.falls": "Pick a number of banks on the bottom axis, and read the chance that the "
    "share prices of at least so many fall. On this logarithmic scale, a flat curve is a fat tail.",
    "default_tail": "Pick a number of banks on the bottom axis, and read the chance that at least "
    "so many default. The scale is logarithmic, so a curve that flattens is a fat tail.",
    "events": "One simulated path. Marks along the bottom are shocks, and the curve is the rate at "
    "which they were due. Where it leaps and fades, shocks are exciting each other.",
    "heat_map": "The figure for each pair of the two parameters. Darker cells are higher.",
    "importance": "The chance that each component alone decides whether the plant works, the most "
    f"important on top. {_WHISKERS}",
    "loss_parts": "The banks that lose the most. The solid part of a bar is the loss that the test "
    "assumes. The patterned parts, from fire sales and from other banks, are contagion.",
    "market_intensity": "The sudden price jumps expected for the next day, through time. Peaks are "
    "times of stress. The solid line is the sector, and the band spans the banks.",
    "market_risk.delta_covar": "How much worse the sector's bad outcomes get when this bank is in "
    f"distress. A longer bar is a bank more tied to the system. {_ORDER}",
    "market_risk.marginal_shortfall": "The share of its value that each bank is expected to lose "
    f"when the whole sector falls, the worst on top. {_ORDER}",
    "market_risk.srisk": "The capital that each bank would lack when the whole sector falls. A bar "
    f"below zero is capital to spare. {_WHISKERS}",
    "mean_reserve": "The banks' expected mean reserve, which is their cushion against default. A "
    f"falling curve says that shocks drain the system. {_BAND} It is not the range of outcomes.",
    "mean_reserve_fit": "Dots are the series. The solid curve is the fit with shocks that excite "
    "each other, and the dashed line is the fit without. The closer one describes it better.",
    "network_losses": "The banks' total loss on each other, over random networks that all fit "
    "their balance sheets. A wide spread means that the loss depends on who lends to whom.",
    "qq": "The waits between events, against those that the fitted model expects. A right model "
    "follows the diagonal. A bend away from it is something that the model misses.",
    "reliability": "The chance that the plant has not failed yet. It can only fall, because a "
    f"repair does not undo the first failure. {_BAND}",
    "scatter": "Two banks' final reserves, with a point for each path. A cloud that stretches "
    "towards the lower left means that they lose together.",
    "survival": "The chance of no default so far, if each shock may cause one. A steeper curve is "
    "a higher risk.",
    "sweep": "The figure against the first parameter, with a line for each value of the others. A "
    f"steep line is a parameter that matters. {_WHISKERS}",
    "system_fit": "Each pale line is a bank's observed reserve, and the thick line is their mean. "
    "Triangles are the moves that the fit took for shocks.",
    "systemic_risk_over_time": "The share of the banks expected to have defaulted so far. The "
    "curve is steep where defaults come fastest. A band is the simulation's 95% interval, which is "
    "wide until it has seen a default.",
    "tail_dependence": "How often one bank ends among its worst outcomes when the other does. "
    "Independent banks follow the diagonal. A curve that stays high on the left is shared risk.",
    "tornado": "What 10% more (solid) and 10% less (hatched) of each parameter would do. The "
    f"longest bars are the values that most need to be right. {_WHISKERS}",
    "trajectories": "One simulated path, which shows how the model behaves and not how likely that "
    "is. A bank defaults when its reserve meets the dotted line. Triangles are shocks.",
    "waterfall": f"What each channel adds to the share of banks that default. {_CHANNELS}",
    "waterfall.failed_size": "What each channel adds to the combined size of the banks that "
    f"default. {_CHANNELS}",
}


def caption_of(draw: Drawing) -> str:
    return CAPTIONS.get(getattr(draw, "kind", ""), "")
