# Both families in one basis, for chosen integrals, in another directory.
jobs:
 - reduce_sectors:
    sector_selection:
      select_recursively:
       - [topo7, 127]
       - [topo7x, 508]
    identities:
     ibp:
        - {r: [t,7], s: [0,2]}
        - {r: [t,8], s: [0,1]}
    select_integrals:
      select_mandatory_recursively:
       - [topo7, 127, 1, 2]
       - [topo7x, 508, 1, 2]
      select_mandatory_list:
       - [topo7, seeds7]
       - [topo7x, seeds7x]
    run_initiate: true
    run_pyred: true
    run_triangular: true
    run_back_substitution: true
    conditional: true
    alt_dir: "alternative_dir"
