# A marine line: water does not attenuate, so Q counts from the water bottom.
#   qtool run configs/marine.yaml line.sgy -o sharp.sgy
steps:
  - estimate:
      water_bottom: &bottom auto   # or header, a time, or a horizon file
  - compensate:
      water_bottom: *bottom
      gain_limit: auto
