integralfamilies:
  - name: box
    loop_momenta: [k]
    propagators:
      - ["k", 0]
      - ["k+p1", 0]
      - ["k+p1+p2", 0]
      - ["k+p1+p2+p3", 0]
