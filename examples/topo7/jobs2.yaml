# The same as jobs1.yaml, with its stages named.
jobs:
 - reduce_sectors:
    sector_selection:
      select_recursively:
        - [topo7,127]
    identities:
      ibp:
        - {r: [t,7],s: [0,1]}
    run_symmetries: true
    run_initiate: true
    run_pyred: true
    run_triangular: true
    run_back_substitution: true
