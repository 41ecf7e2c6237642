# Every integral with r <= 7 and s <= 2, as in the Kira paper's first benchmark.
jobs:
  - reduce_sectors:
      reduce:
        - {sectors: [127], r: 7, s: 2}
  - kira2math:
      target:
        - {sectors: [127], r: 7, s: 2}
