# The main job on a marine line: water does not attenuate, so Q counts from the water bottom.
#   qtool run configs/marine.yaml line.sgy -o sharp.sgy
steps:
  - estimate:
      water_bottom: auto   # or header, a time, or a horizon file; the table passes it on
  - compensate:
      method: broadband
