# The four integrals of seeds7, in the language of Kira 2.
jobs:
  - reduce_sectors:
      reduce:
        - {topologies: [topo7], sectors: [127], r: 7, s: 1}
      select_integrals:
        select_mandatory_list:
          - [topo7, seeds7]
  - kira2math:
      target:
        - [topo7, seeds7]
      reconstruct_mass: true
  - kira2form:
      target:
        - [topo7, seeds7]
