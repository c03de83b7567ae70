# Gabor Q analysis, then stabilised inverse Q filtering (Wang, 2002 and 2004), for data with true
# amplitudes. It restores the lost level, so a stack that is balanced already gets a loud, narrow band
# at depth, and the verdict says so; use the main job there.
#   qtool run configs/gabor-stabilized.yaml line.sgy -o sharp.sgy
steps:
  - estimate:
      method: gabor-compensation
      # output: "{name}_q.csv"   # keeps the table too, beside this file
  - compensate:
      method: stabilized
      gain_limit: 25        # dB; auto follows the noise
