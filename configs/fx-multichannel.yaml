# Remove random noise, then measure Q along the line. The result is a Q table, and no section.
#   qtool run configs/fx-multichannel.yaml line.sgy -o q.csv --plot q.png
steps:
  - denoise:
      method: fx
  - estimate:
      method: multichannel
      radius: 30            # traces to each side
      # horizons: [top.txt, base.txt]
