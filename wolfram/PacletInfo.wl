PacletObject[<|
  "Name" -> "Kirapy",
  "Version" -> "0.1.0",
  "WolframVersion" -> "12.1+",
  "Description" -> "Reduction of multi-loop Feynman integrals to master integrals",
  "License" -> "MIT",
  "Extensions" -> {{"Kernel", "Root" -> ".", "Context" -> {"Kirapy`"}}}
|>]
