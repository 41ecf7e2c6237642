# Every integral of sector 127 and below with r up to 7 and s up to 1.
jobs:
 - reduce_sectors:
    sector_selection:
      select_recursively:
        - [topo7,127]
    identities:
      ibp:
        - {r: [t,7], s: [0,1]}
