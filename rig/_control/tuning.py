"""The constants that size identification and the search for a pace, with their reasons.

None describes a particular stand. They bound what is looked for, or say how much evidence is enough. Levels
are fractions of span. docs/control.md lists what is sized from the measured dynamics instead.
"""

# The slowest and roughest stand that is looked for.
LONGEST_DEAD_TIME = 0.3  # seconds; twice that of an inverter on a slow field bus
LONGEST_LAG = 2.0  # seconds; a pump's slowest whole stroke
LONGEST_SETTLING = 3 * LONGEST_LAG
LARGEST_DEAD_BAND = 0.3  # a proportional pressure valve has up to 0.21
GAINS = 0.2, 2.5  # beyond these a channel is taken to be dead, reversed or wrongly scaled

# The resolution is the time over which a load is averaged to take its rate.
COARSEST_RESOLUTION = 0.02  # seconds; enough to cancel a mode of 25 Hz, and one period of 50 Hz hum
RESOLUTIONS_IN_HALF_CYCLE = 2.5  # at least; a smaller `shortest` in the stand file makes the resolution finer
STEPS_IN_RESOLUTION = 5  # the drive is worked out this often, and joined by straight lines

# Stairs and steps, in open loop.
STAIRS = 0.025, 0.035, 0.1  # the least, the first and the largest
STAIR_SHARE = 0.6  # of what is missing: no overshoot up to a gain of 1.6
STRAY = 0.01  # how far other channels may push one beyond its extremes: half the default tolerance
BLIND_DRIVE = 0.04  # beyond the test's extremes. A reading that does not follow may be a dead sensor
STEP_CENTRE = 0.18  # so that the steps, with
STEP_AMPLITUDE = 0.6  # this share of it each way, are four times a hysteresis of 0.05
LEAST_CENTRE = 0.03  # smaller steps show only hysteresis and noise
STEP_DAMAGE = 0.15  # share of the damage that preparation may do

# Rounds of cycles, in closed loop.
ROUND_HALF_CYCLES = 16  # of the slowest channel: enough peaks to judge its pace by
ROUND_SECONDS = 5.0  # at least: four observations
ROUND_DAMAGE = 0.035  # share of that damage for each round but the last two, which get the rest
HELD_REACH = 1.15  # a held channel is this much further on its way, so that it is nearly there at the end
# A new level is approached from below, by a share of the way beyond the tried ones. A model that is rough
# where it has been tried will be more so further out.
CAUTION = 0.045, 0.35  # the least and the most
CAUTION_PER_ERROR = 35.0  # times the last round's rms error
PROOF_SECONDS = 2.0  # from playing a level to having learned from it
# A valve whose slope changes within the rehearsal will bend beyond it, too.
STRAIGHT = 0.06  # share by which the slope may change in a valve that counts as straight
CURVATURE_PER_BEND = 3.0, 0.7  # that the drive is then ready to learn: times that share, and at most

# The search for a pace.
PACE_FACTOR = 1.4  # from one that is tried to the next
PACE_MARGIN = 0.8  # of the last that held, if the next failed: a specimen is not the dummy
OVERDRIVE = 0.35  # what the first pace may ask of the drive beyond the load
OTHERS_SHARE = 0.3  # of a channel's rate: the most that making up for one other channel may take
PEAK_TOLERANCE = 0.005, 0.02, 0.01  # at least, as a share of the range, at most: as for a counted step
WAVEFORM_TOLERANCE = 0.025  # rms error that counts like a peak at its tolerance
CLIPPED_TOLERANCE = 0.01  # share of the time at an output's end that does
HURRY = (
    1.3  # a stated frequency may be this much above a pace that held, since the next to fail was not tried
)
