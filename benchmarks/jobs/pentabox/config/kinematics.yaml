# A generic numerical point.
kinematics:
  incoming_momenta: [p1, p2, p3, p4, p5]
  momentum_conservation: [p5, -p1-p2-p3-p4]
  kinematic_invariants: []
  scalarproduct_rules:
    - [[p1, p1], 0]
    - [[p2, p2], 0]
    - [[p3, p3], 0]
    - [[p4, p4], 0]
    - [[p5, p5], 0]
    - [[p1+p2, p1+p2], 1]
    - [[p2+p3, p2+p3], -11/31]
    - [[p3+p4, p3+p4], 13/29]
    - [[p4+p5, p4+p5], 17/23]
    - [[p5+p1, p5+p1], -19/37]
