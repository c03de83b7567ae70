# The three-stage synchrosqueezing workflow of Yang et al. (2018), for a few isolated reflections
# from a Ricker source. On a stack of dense beds it rings, and the verdict says so; use the main job.
#   qtool run configs/three-stage.yaml line.sgy -o sharp.sgy
steps:
  - denoise:
      method: lowrank
  - estimate:
      method: peak-shift    # assumes a Ricker source
      radius: all           # one Q function; single traces are too uncertain to apply
      # times: [0.5, 1.2]   # put these on strong, isolated reflections if there are any
  - compensate:
      method: sst           # takes the Q of the step before
      gain_limit: auto      # as published it is 24 dB, which dulls a long record
