# The planar massless double box. [q, m2] is the inverse propagator q^2 - m2.
integralfamilies:
  - name: dbox
    loop_momenta: [k1, k2]
    top_level_sectors: [b111111100]  # seven lines; the last two propagators are numerators
    propagators:
      - ["k1", 0]
      - ["k1+p1", 0]
      - ["k1+p1+p2", 0]
      - ["k2+p1+p2", 0]
      - ["k2+p1+p2+p3", 0]
      - ["k2", 0]
      - ["k1-k2", 0]
      - ["k1+p1+p2+p3", 0]
      - ["k2+p1", 0]
