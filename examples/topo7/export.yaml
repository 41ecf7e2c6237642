# Rules for Mathematica, with m1 restored, and for FORM, with m1 = 1.
jobs:
 - kira2math:
   target:
     - [topo7x,seeds7x]
     - [topo7,seeds7]
     - [topo7,127,1,2]
   reconstruct_mass: true
 - kira2form:
   target:
     - [topo7x,seeds7x]
     - [topo7,seeds7]
