(* Reduction of Feynman integrals to master integrals. This file only carries requests to the Python package kirapy,
   whose module kirapy.bridges.wolfram reads them, and brings the replies back. *)

BeginPackage["Kirapy`"];

KirapyFamily::usage = "KirapyFamily[B, {k}, {k^2 - m^2, (k + p)^2 - m^2}, {p^2 -> s}] is the family of the integrals \
B[a1, a2], given by its loop momenta, inverse propagators and kinematics. It takes the options \"Cuts\" and \
\"TopSectors\". Wherever a family is asked for, an FCTopology, a config directory or a list of families will do too.";

KirapyRules::usage = "KirapyRules[expression, family] gives the rules that reduce the integrals in the expression.";

KirapyReduce::usage = "KirapyReduce[amplitude, family] gives the amplitude in terms of master integrals.";

KirapyMasters::usage = "KirapyMasters[family] gives the master integrals of the top-level sectors.";

KirapyDerive::usage = "KirapyDerive[family, x] gives rules from each master integral to its derivative by x.";

KirapyExplain::usage = "KirapyExplain[family] gives a report on the masters and on the zero and mapped sectors. \
\"Picture\" -> \"file.svg\" also draws the tree of sectors.";

KirapyRead::usage = "KirapyRead[\"file\"] gives the rules of a table from FORM, Kira, Reduze or FIRE.";

KirapyToFORM::usage = "KirapyToFORM[rules, \"file\"] writes the rules as FORM statements, and their declarations \
beside them. \"Style\" is \"Kira\", \"Rat\" or \"Table\".";

$KirapyPython::usage = "$KirapyPython is the Python interpreter that runs kirapy when no \"Session\" is given.";

Begin["`Private`"];

(* Functions *)

$solving = {"Basis" -> Automatic, "Cuts" -> None, "Dimension" -> Automatic, "Masters" -> None, "Method" -> Automatic,
  "Ordering" -> Automatic, "Session" -> None, "Store" -> None, "Threads" -> Automatic, "Values" -> None};

Options[KirapyFamily] = {"Cuts" -> None, "TopSectors" -> Automatic};
Options[KirapyRules] = Options[KirapyReduce] = Options[KirapyDerive] = Append[$solving, "Expand" -> None];
Options[KirapyMasters] = $solving;
Options[KirapyExplain] = Append[$solving, "Picture" -> None];
Options[KirapyRead] = {"Dimension" -> Automatic, "Family" -> Automatic, "Session" -> None};
Options[KirapyToFORM] = {"Dimension" -> Automatic, "Session" -> None, "Style" -> Automatic};

define[function_, count_] := (
  MessageName[function, "fail"] = "`1`";
  MessageName[function, "note"] = "`1`";
  function[arguments___] := checked[function, count, {arguments}]
);

checked[function_, count_, arguments_] :=
  If[Length[arguments] >= count && MatchQ[Flatten[Drop[arguments, count]], {(_Rule | _RuleDelayed) ...}],
    call[function, Take[arguments, count], Flatten[Drop[arguments, count]]],
    fail[function, "wrong arguments\n" <> MessageName[function, "usage"]]
  ];

Scan[define[#, 2] &, {KirapyRules, KirapyReduce, KirapyDerive, KirapyToFORM}];
Scan[define[#, 1] &, {KirapyMasters, KirapyExplain, KirapyRead}];

(* The request. Arithmetic is infix, which Python reads fastest. All else is written as in FullForm, which no
   operator and no Format can disturb, and which comes back as it went. *)

joined[{}, _] := "";
joined[texts_, separator_] := StringRiffle[texts, separator];
signed[term_] := If[StringTake[term, 1] === "-", term, "+" <> term];
escaped[string_] := If[StringMatchQ[string, RegularExpression["[ -!#-Z_-~]*"]],
  string,
  StringJoin[character /@ ToCharacterCode[string]]
];
character[code_] := Which[
  code == 34 || code == 92, "\\" <> FromCharacterCode[code],
  32 <= code < 127, FromCharacterCode[code],
  code < 2^16, "\\" <> ":" <> IntegerString[code, 16, 4],
  True, "\\" <> "|" <> IntegerString[code, 16, 6]
];

text[x_Plus] := With[{terms = text /@ List @@ x}, "(" <> First[terms] <> StringJoin[signed /@ Rest[terms]] <> ")"];
text[x_Times] := If[First[x] === -1, "-" <> text[Rest[x]], joined[text /@ List @@ x, "*"]];
text[HoldPattern[Power[x_, n_Integer]]] := text[x] <> If[n < 0, "^(" <> text[n] <> ")", "^" <> text[n]];
text[x_Integer] := If[x < 0, "-", ""] <> IntegerString[Abs[x]];
text[x_Rational] := text[Numerator[x]] <> "/" <> text[Denominator[x]];
text[x_Complex] := "(" <> text[Re[x]] <> signed[text[Im[x]]] <> "*I)";
text[x_String] := "\"" <> escaped[x] <> "\"";
text[x_List] := "{" <> joined[text /@ x, ","] <> "}";
text[x_Rule] := "(" <> text[First[x]] <> " -> " <> text[Last[x]] <> ")";
text[x_Dispatch] := text[Normal[x]];
text[x_] := If[AtomQ[x] || holds[Head[x]],
  ToString[FullForm[x], CharacterEncoding -> "ASCII"],
  text[Head[x]] <> "[" <> joined[text /@ List @@ x, ","] <> "]"
];

holds[head_Symbol] := !FreeQ[Attributes[head], HoldAll | HoldFirst | HoldRest | HoldAllComplete];
holds[_] := True;

(* Transports *)

send[None, folder_] :=
  Quiet[RunProcess[Join[environment[], {$KirapyPython, "-P", "-m", "kirapy.bridges.wolfram", folder}]]];

(* One expression, since old releases of wolframclient cannot run statements. *)
send[session_, folder_] := ExternalEvaluate[session,
  "__import__('importlib').import_module('kirapy.bridges.wolfram').serve(bytes([" <>
    joined[text /@ ToCharacterCode[folder, "UTF8"], ","] <> "]).decode())"
];

(* Mathematica puts its own FLINT, GMP and C++ library on the search path of the processes that it starts. *)
environment[] := Module[{path = Environment["LD_LIBRARY_PATH"], folders, kept},
  folders = If[StringQ[path], StringSplit[path, ":"], {}];
  kept = Select[folders, !StringMatchQ[#, $InstallationDirectory ~~ ___] &];
  If[kept === folders, {}, {"env", "LD_LIBRARY_PATH=" <> joined[kept, ":"]}]
];

call[function_, arguments_, given_] := Module[{options, known, session, request, folder, reply},
  options = named /@ Join[given, DeleteCases[Options[function], _[_, None | Automatic]]];
  known = joined[nameOf /@ First /@ Options[function], " "];
  session = Last[First[Append[Cases[options, _["Session", _]], "Session" -> None]]];
  options = DeleteCases[options, _["Session", _]];
  request = {{SymbolName[function], Directory[], Rest[arguments], options, known}, First[arguments]};
  folder = CreateDirectory[];
  reply = CheckAbort[exchange[request, session, folder], $Aborted];
  DeleteDirectory[folder, DeleteContents -> True];
  If[reply === $Aborted, Abort[]];
  If[reply[[2]] =!= "", say[MessageName[function, "note"], reply[[2]]]];
  If[reply[[3]] === "", First[reply], fail[function, reply[[3]]]]
];

named[rule_] := nameOf[First[rule]] -> Last[rule];
nameOf[name_Symbol] := SymbolName[name];
nameOf[name_] := name;

exchange[request_, session_, folder_] := Module[{stream, outcome, file = FileNameJoin[{folder, "reply.m"}], reply},
  stream = OpenWrite[FileNameJoin[{folder, "request.m"}]];
  Block[{$RecursionLimit = Max[$RecursionLimit, 8 Depth[request] + 64]},
    WriteString[stream, joined[text /@ request, "\n"]]
  ];
  Close[stream];
  outcome = send[session, folder];
  reply = If[FileExistsQ[file], Get[file]];
  If[MatchQ[reply, {_, _String, _String}], reply, {Null, "", silence[session, outcome]}]
];

silence[None, outcome_] := "kirapy did not answer from the Python " <> ToString[$KirapyPython] <> "\n" <>
  If[Head[outcome] === Association && StringQ[outcome["StandardError"]], outcome["StandardError"], ""] <>
  "Set $KirapyPython to a Python in which kirapy is installed.";
silence[_, outcome_] := "kirapy did not answer in the session: " <> ToString[outcome] <>
  "\nStart the session with a Python in which kirapy is installed, such as $KirapyPython.";

SetAttributes[say, HoldFirst];
say[name_, words_] := Block[{$MessagePrePrint = Identity}, Message[name, words]];

fail[function_, words_] := (
  say[MessageName[function, "fail"], words];
  Failure["Kirapy", <|"MessageTemplate" -> "`1`", "MessageParameters" -> {words}|>]
);

(* The interpreter: that of the environment in which this file is installed, or of the checkout's .venv, or the one
   beside a kirapy on the PATH. *)

findPython[file_] := Module[{folders, names, own, path},
  folders = Rest[NestList[ParentDirectory, DirectoryName[ExpandFileName[file]], 7]];
  names = Join[Select[FileNameTake /@ folders, StringMatchQ[#, "python3." ~~ ___] &], {"python3", "python.exe"}];
  own = If[FileNameTake[First[folders]] === "share", folders, {FileNameJoin[{First[folders], ".venv"}]}];
  own = Flatten[{FileNameJoin[{#, "bin"}], FileNameJoin[{#, "Scripts"}]} & /@ own];
  path = StringSplit[ToString[Environment["PATH"]], If[$OperatingSystem === "Windows", ";", ":"]];
  folders = Select[Join[own, path], hasFile[#, "kirapy"] || hasFile[#, "kirapy.exe"] &];
  (* After pip install --user the interpreter is elsewhere, but its version is known. *)
  First[Append[Select[Flatten[Outer[FileNameJoin[{#1, #2}] &, folders, names]], FileExistsQ], First[names]]]
];

hasFile[folder_, name_] := FileExistsQ[FileNameJoin[{folder, name}]];

If[!StringQ[$KirapyPython], $KirapyPython = findPython[$InputFileName]];

End[];
EndPackage[];
