# The planar double box of t-channel single-top production, from Maierhöfer, Usovitsch and Uwer,
# "Kira - A Feynman Integral Reduction Program", section 5. topo7x has the same lines in another order.
integralfamilies:
  - name: "topo7"
    loop_momenta: [k1,k2]
    top_level_sectors: [127]
    propagators:
      - ["-k1", 0]
      - ["k2", 0]
      - ["-k1+k2", 0]
      - ["k1+q2", "m2^2"]
      - ["k2-p2", 0]
      - ["-k1+p1+p2", 0]
      - ["k2-p1-p2", 0]
      - ["k1-p2", 0]
      - ["k2-q2", 0]
  - name: "topo7x"
    loop_momenta: [k1,k2]
    top_level_sectors: [508]
    propagators:
      - ["k1-p2", 0]
      - ["k2-q2", 0]
      - ["-k1", 0]
      - ["k2", 0]
      - ["k1+q2", "m2^2"]
      - ["k2-p2", 0]
      - ["-k1+k2", 0]
      - ["k2-p1-p2", 0]
      - ["-k1+p1+p2", 0]
